"""Virtual chest straps, and a virtual radio through which bleak reaches them.

A strap is a bumble device with a real GATT server, joined to a second one by bumble's in-process
`LocalLink`. `VirtualRadio` gives bleak backends for that. Scanning only lists the straps.
"""

import asyncio
import struct
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.uuids import normalize_uuid_str
from bumble.controller import Controller
from bumble.device import Device, Peer
from bumble.gatt import Characteristic, CharacteristicValue, Service
from bumble.hci import Address
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink
from numpy.typing import ArrayLike

POLAR_UUID = "FB005C8{}-02E7-F387-1CAD-8ACD2D8DF0C8"  # 0 is the service, 1 control and 2 data
FRAME_SAMPLES = 73
CLOCK_AT_POWER_ON_NS = 599_616_000 * 10**9  # 2019-01-01, counted from 2000-01-01
LEAST_MTU = 232
DISCONNECT = "disconnect"  # In a strap's script, it drops the link.
STOP_STREAM = "stop stream"  # In a strap's script, it says that it has stopped the ECG.


def ecg_frames(
    millivolts: ArrayLike, fs: float, clock_ns: int = CLOCK_AT_POWER_ON_NS, swing: bool = False
) -> Iterator[bytes]:
    """An H10's notifications. `clock_ns` is the time of the first sample."""
    signal = np.array(millivolts, float)
    if swing:
        seconds = np.arange(len(signal)) / fs
        signal += 14 * np.exp(-seconds / 0.45) * np.cos(2 * seconds)
    counts = np.rint(signal * 1000).astype(int).tolist()
    for stop in range(FRAME_SAMPLES, len(counts) + 1, FRAME_SAMPLES):
        header = struct.pack("<BQB", 0, clock_ns + round((stop - 1) / fs * 1e9), 0)
        samples = counts[stop - FRAME_SAMPLES : stop]
        yield header + b"".join(count.to_bytes(3, "little", signed=True) for count in samples)


def heart_rate_measurement(*rr_seconds: float) -> bytes:
    """A notification of the Heart Rate service, from a strap that is on the skin."""
    ticks = [round(interval * 1024) for interval in rr_seconds]
    return struct.pack(f"<BB{len(ticks)}H", 0x16, round(60 / rr_seconds[-1]), *ticks)


@dataclass
class VirtualStrap:
    """Sends the notifications of `script`, one every `period` seconds while it is started."""

    script: Iterable[bytes | str] = ()
    name: str = "Polar H10 0A1B2C3D"
    address: str = "F0:00:00:00:00:01"
    has_polar_service: bool = True
    refusal: int = 0  # the status with which it answers a start, such as 13 while it charges
    period: float = 0.002
    is_advertising: bool = True  # A strap that a phone holds does not advertise.
    is_streaming: bool = False  # It stays so when the link drops, until a stop command.
    commands: list[bytes] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._unsent = deque(self.script)

    def serve(self, device: Device) -> None:
        """Give a bumble device this strap's services."""
        self._device = device
        kinds, access = Characteristic.Properties, Characteristic.Permissions
        self._heart_rate: Any = Characteristic("2A37", kinds.NOTIFY, access.READABLE, b"")
        self._data: Any = Characteristic(POLAR_UUID.format(2), kinds.NOTIFY, access.READABLE, b"")
        self._control: Any = Characteristic(
            POLAR_UUID.format(1),
            kinds.WRITE | kinds.INDICATE,
            access.WRITEABLE,
            CharacteristicValue(write=self._obey),
        )
        device.add_service(Service("180D", [self._heart_rate]))
        if self.has_polar_service:
            device.add_service(Service(POLAR_UUID.format(0), [self._control, self._data]))
        self._replies: deque[bytes] = deque()
        self._sends_intervals = False
        self._heart_rate.on("subscription", lambda *_: setattr(self, "_sends_intervals", True))

    def _obey(self, connection: Any, command: bytes) -> None:
        self.commands.append(bytes(command))
        if command == b"\x03\x00":
            status, self.is_streaming = 0 if self.is_streaming else 6, False
        elif command != b"\x02\x00\x00\x01\x82\x00\x01\x01\x0e\x00":
            status = 5
        elif connection.att_mtu < LEAST_MTU:
            status = 10
        else:
            status = self.refusal or (6 if self.is_streaming else 0)
            self.is_streaming |= status == 0
        self._is_started_here = command[0] == 2 and status == 0
        self._replies.append(bytes([0xF0, *command[:2], status, 0]))

    async def run(self) -> None:
        """Answer and notify until the script drops the link."""
        self._is_started_here = False
        while True:
            await asyncio.sleep(self.period)
            while self._replies:
                await self._device.indicate_subscribers(self._control, self._replies.popleft())
            if not (self._unsent and (self._is_started_here or self._sends_intervals)):
                continue
            step = self._unsent.popleft()
            if step == DISCONNECT:
                for connection in list(self._device.connections.values()):
                    await connection.disconnect()
                return
            if step == STOP_STREAM:
                self.is_streaming = self._is_started_here = False
                self._replies.append(b"\x01\x00")
            else:
                source = self._heart_rate if self._sends_intervals else self._data
                await self._device.notify_subscribers(source, step)


class VirtualRadio:
    """`scanner` and `client` are backends for bleak. With `failure`, a scan raises that."""

    def __init__(
        self, *straps: VirtualStrap, mtu: int = LEAST_MTU, failure: Exception | None = None
    ) -> None:
        self.straps, self.mtu, self.failure = straps, mtu, failure
        self.scanner = type("VirtualScanner", (_Scanner,), {"radio": self})
        self.client = type("VirtualClient", (_Client,), {"radio": self})


class _Scanner(BaseBleakScanner):
    radio: VirtualRadio

    def __init__(self, callback: Any, service_uuids: Any, *_: Any, **__: Any) -> None:
        super().__init__(callback, service_uuids)

    async def start(self) -> None:
        if self.radio.failure:
            raise self.radio.failure
        for strap in self.radio.straps:
            if strap.is_advertising:
                services = [normalize_uuid_str("180D")]
                data = AdvertisementData(strap.name, {}, {}, services, None, -60, ())
                address = strap.address
                device = self.create_or_update_device(address, address, strap.name, strap, data)
                self.call_detection_callbacks(device, data)

    async def stop(self) -> None:
        """There is nothing to stop."""


def _bumble_device(link: LocalLink, address: str) -> Device:
    controller = Controller(address, link=link, public_address=address)
    return Device(address=Address(address), host=Host(controller, AsyncPipeSink(controller)))


class _Client(BaseBleakClient):
    radio: VirtualRadio

    def __init__(self, device: Any, **options: Any) -> None:
        super().__init__(device, **options)
        self._strap: VirtualStrap = device.details
        self._connection: Any = None

    @property
    def is_connected(self) -> bool:
        return self._connection is not None

    @property
    def mtu_size(self) -> int:
        return self.radio.mtu

    async def connect(self, pair: bool, **_: Any) -> None:
        link = LocalLink()
        computer = _bumble_device(link, "F0:00:00:00:FF:FF")
        strap = _bumble_device(link, self.address)
        self._strap.serve(strap)
        await computer.power_on()
        await strap.power_on()
        await strap.start_advertising(advertising_interval_min=20, advertising_interval_max=20)
        self._connection = await computer.connect(strap.random_address)
        self._connection.on("disconnection", self._on_disconnection)
        self._sending = asyncio.create_task(self._strap.run())
        peer = Peer(self._connection)
        await peer.request_mtu(self.radio.mtu)
        self.services = BleakGATTServiceCollection()
        for proxy in await peer.discover_services():
            service = BleakGATTService(proxy, proxy.handle, _uuid(proxy))
            self.services.add_service(service)
            for each in await proxy.discover_characteristics():
                self.services.add_characteristic(
                    BleakGATTCharacteristic(each, each.handle, _uuid(each), [], lambda: 20, service)
                )

    def _on_disconnection(self, _: int) -> None:
        self._connection = None
        self._sending.cancel()
        if self._disconnected_callback:
            self._disconnected_callback()

    async def disconnect(self) -> None:
        if self._connection:
            await self._connection.disconnect()

    async def write_gatt_char(self, characteristic: Any, data: Any, response: bool) -> None:
        if not self._connection:
            raise ConnectionError("not connected")
        await characteristic.obj.write_value(bytes(data), with_response=response)

    async def start_notify(
        self, characteristic: Any, callback: Callable[[bytearray], None], **_: Any
    ) -> None:
        await characteristic.obj.subscribe(lambda value: callback(bytearray(value)))

    async def _unsupported(self, *args: Any, **kwargs: Any) -> Any:
        raise NotImplementedError("the virtual radio only writes and subscribes")

    pair = unpair = stop_notify = _unsupported
    read_gatt_char = read_gatt_descriptor = write_gatt_descriptor = _unsupported


def _uuid(proxy: Any) -> str:
    return normalize_uuid_str(proxy.uuid.to_hex_str("-"))
