"""Finds chest straps, and keeps one sending, through bleak.

bleak is asynchronous, so a `Radio` runs it in a thread, which queues each notification with its
time of arrival. The thread connects, starts the stream, and waits for the link to break or stall.
It then tells the strap to stop, and begins again. Only a failure of the first attempt is an error.
"""

import asyncio
import atexit
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, Full, Queue
from typing import Any, NamedTuple

from holter.devices.port import READ_TIMEOUT_S
from holter.devices.timekeeping import now
from holter.formats import InputError
from holter.formats.extras import require

PREFIX = "ble:"
HEART_RATE_SERVICE = "0000180d-0000-1000-8000-00805f9b34fb"
HEART_RATE_MEASUREMENT = "00002a37-0000-1000-8000-00805f9b34fb"
POLAR_CONTROL = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
POLAR_DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"
START_ECG = bytes.fromhex("02 00 00 01 82 00 01 01 0e 00")  # at 130 Hz, with 14 bits
STOP_ECG = bytes.fromhex("03 00")
REPLY = 0xF0  # A reply repeats the command's first two bytes, and then has a status.
STREAM_STOPPED = 0x01
# These statuses are those of PmdControlPointResponse in Polar's SDK.
SUCCESS = 0
NO_SUCH_MEASUREMENT = (2, 3)  # Polar's optical sensors have the service, but no ECG.
ALREADY_STARTED = 6
REFUSALS = {
    ALREADY_STARTED: "sends its ECG to another device; close the app on the phone that holds it",
    10: "needs longer packets than this adapter allows; use one with Bluetooth 4.2 or later",
    13: "is charging; take it off the charger and put it on",
}
HOW_TO_WAKE = (
    "wear it with moist electrodes; if a phone or watch holds it, turn that one's Bluetooth off"
)

SCAN_S = 4.0  # several times the interval at which straps advertise
CONNECT_TIMEOUT_S = 20.0
REPLY_TIMEOUT_S = 10.0
STOP_TIMEOUT_S = 2.0  # for the stop command, and again for the disconnection
STALL_S = 10.0  # A link with no notification for this long is made anew.
RETRY_S = 1.0
MAX_QUEUED_NOTIFICATIONS = 10_000  # over an hour; later ones are lost until some are read

# bleak's backends. None is the system's own, and tests put a virtual radio here.
BACKENDS: dict[str, Any] = {"scanner": None, "client": None}


class FoundStrap(NamedTuple):
    name: str
    address: str
    rssi: int  # dBm
    device: Any  # bleak's handle


class Notification(NamedTuple):
    data: bytes
    at: float  # by `timekeeping.now`
    perf_counter: float
    connection: int  # counts the times that the stream was started


def is_strap(port: str) -> bool:
    return port.lower().startswith(PREFIX)


def find_straps() -> list[FoundStrap]:
    """The straps in range that nothing else holds, the nearest first. Raises InputError."""
    require("bleak", "Bluetooth")
    try:
        # The thread keeps bleak apart from any event loop that the caller runs.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(lambda: asyncio.run(_scan(""))).result()
    except Exception as error:  # each system raises different exceptions
        raise InputError(_adapter_failure(error)) from error


async def _scan(wanted: str) -> list[FoundStrap]:
    """The device with this whole name or address, or else the straps whose names contain it."""
    from bleak import BleakScanner

    wanted = wanted.casefold()
    straps: dict[str, FoundStrap] = {}
    exact: list[FoundStrap] = []
    is_found = asyncio.Event()

    def note(device: Any, advertisement: Any) -> None:
        name = advertisement.local_name or device.name or device.address
        name = "".join(char if char.isprintable() else "?" for char in name)
        strap = FoundStrap(name, device.address, advertisement.rssi, device)
        if wanted in (name.casefold(), device.address.casefold()):
            exact.append(strap)
            is_found.set()
        elif HEART_RATE_SERVICE in advertisement.service_uuids and wanted in name.casefold():
            straps[device.address] = strap

    async with BleakScanner(note, backend=BACKENDS["scanner"]):
        with suppress(TimeoutError):
            await asyncio.wait_for(is_found.wait(), SCAN_S)
    return exact[:1] or sorted(straps.values(), key=lambda strap: -strap.rssi)


async def _find_one(wanted: str) -> FoundStrap:
    try:
        straps = await _scan(wanted)
    except Exception as error:
        raise InputError(_adapter_failure(error)) from error
    if len(straps) > 1:
        choices = ", ".join(f"{PREFIX}{strap.address} ({strap.name})" for strap in straps)
        raise InputError(f"{len(straps)} straps are in range; name one of {choices}")
    if not straps and wanted:
        raise InputError(f"no strap {wanted!r} was found (see holter ports); {HOW_TO_WAKE}")
    if not straps:
        raise InputError(f"no strap was found; {HOW_TO_WAKE}")
    return straps[0]


def _adapter_failure(error: Exception) -> str:
    """Say why Bluetooth cannot be used, and what to do about it."""
    reason = getattr(getattr(error, "reason", None), "name", "")
    text = str(error)
    if reason == "POWERED_OFF":
        return "Bluetooth is off; turn it on in the system's settings (bluetoothctl power on)"
    if reason.startswith("NO_"):
        return "there is no Bluetooth Low Energy adapter; plug one in, or enable the built-in one"
    if reason.startswith("DENIED") or isinstance(error, PermissionError) or "AccessDenied" in text:
        return (
            "no permission to use Bluetooth; allow it for this terminal in the privacy settings, "
            "or on Linux run sudo usermod -aG bluetooth $USER and log in again"
        )
    if isinstance(error, FileNotFoundError | ConnectionError) or "org.freedesktop.DBus" in text:
        return (
            "the Bluetooth service is not running; check that there is an adapter, "
            "install BlueZ, and run sudo systemctl start bluetooth"
        )
    return f"cannot use Bluetooth ({_one_line(error)}); check that the adapter is there and on"


def _connection_failure(name: str, error: Exception) -> str:
    text = _one_line(error)
    if any(word in text.lower() for word in ("authentication", "encryption", "not paired")):
        return f"{name} asks to be paired; pair it in the system's Bluetooth settings"
    return f"cannot connect to {name} ({text}); bring it nearer, and {HOW_TO_WAKE}"


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split()) or type(error).__name__


class Radio:
    """The stream of one strap. Opening raises InputError. Later failures are retried for ever."""

    def __init__(self, wanted: str) -> None:
        require("bleak", "Bluetooth")
        self.name = self._wanted = wanted
        self.has_ecg = False
        self.connected = False
        self.refusal = ""  # why the strap would not start again, if it said so
        self._connections = 0
        self._last_notified_at = 0.0
        self._queue: Queue[Notification] = Queue(MAX_QUEUED_NOTIFICATIONS)
        self._started: Future[None] = Future()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()), daemon=True)
        atexit.register(self.close)  # A strap that is not stopped empties its battery.
        try:
            self._thread.start()
            while self._thread.is_alive() and not self._started.done():
                time.sleep(READ_TIMEOUT_S)  # Ctrl-C can end this wait on every system.
            self._started.result(timeout=0)
        except BaseException:
            self.close()
            raise

    def read(self) -> Notification | None:
        """The next notification as soon as there is one, or None after a short wait."""
        try:
            return self._queue.get(timeout=READ_TIMEOUT_S)
        except Empty:
            return None

    def close(self) -> None:
        """Tell the strap to stop, and disconnect."""
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(3 * STOP_TIMEOUT_S)
        atexit.unregister(self.close)

    async def _run(self) -> None:
        task = asyncio.create_task(self._keep_streaming())
        while not (self._closing.is_set() or task.done()):
            await asyncio.sleep(READ_TIMEOUT_S)
        task.cancel()
        await asyncio.wait([task])

    async def _keep_streaming(self) -> None:
        while not self._closing.is_set():
            try:
                strap = await _find_one(self._wanted)
                if not self._started.done():
                    # From now on only this strap will do, since another may be someone else's.
                    self.name, self._wanted = strap.name, strap.address
                await self._stream(strap)
            except Exception as error:  # each system raises different exceptions
                if not self._started.done():
                    if not isinstance(error, InputError):
                        error = InputError(_connection_failure(self.name, error))
                    self._started.set_exception(error)
                    return
            await asyncio.sleep(RETRY_S)

    async def _stream(self, strap: FoundStrap) -> None:
        """Connect, and return when the stream has ended."""
        from bleak import BleakClient

        ended = asyncio.Event()
        client = BleakClient(
            strap.device,
            lambda _: ended.set(),
            timeout=CONNECT_TIMEOUT_S,
            backend=BACKENDS["client"],
        )
        must_stop = False
        try:
            await client.connect()
            self._connections += 1
            is_first = not self._started.done()
            if self.has_ecg or (is_first and client.services.get_characteristic(POLAR_CONTROL)):
                must_stop = True
                must_stop = self.has_ecg = await self._start_ecg(client, ended)
            if not self.has_ecg:
                if not client.services.get_characteristic(HEART_RATE_MEASUREMENT):
                    raise InputError(f"{self.name} is not a heart rate strap; see holter ports")
                await client.start_notify(HEART_RATE_MEASUREMENT, self._enqueue)
            self.connected, self.refusal, self._last_notified_at = True, "", now()
            if is_first:
                self._started.set_result(None)
            while not ended.is_set() and now() - self._last_notified_at < STALL_S:
                await asyncio.sleep(READ_TIMEOUT_S)
        finally:
            self.connected = False
            leaving = asyncio.create_task(_leave(client, must_stop))
            try:
                await asyncio.shield(leaving)
            finally:
                await leaving  # Closing the radio must not cut the stop command short.

    async def _start_ecg(self, client: Any, ended: asyncio.Event) -> bool:
        """Return whether the device has an ECG. Raise InputError if it refuses to send it."""
        replies: asyncio.Queue[bytes] = asyncio.Queue()

        def on_control(_: Any, message: bytearray) -> None:
            if len(message) > 3 and message[0] == REPLY:
                replies.put_nowait(bytes(message))
            elif message[:1] == bytes([STREAM_STOPPED]):
                ended.set()

        async def send(command: bytes) -> int:
            async with asyncio.timeout(REPLY_TIMEOUT_S):
                await client.write_gatt_char(POLAR_CONTROL, command, response=True)
                while (reply := await replies.get())[1:3] != command[:2]:
                    pass
            return reply[3]

        await client.start_notify(POLAR_CONTROL, on_control)
        await client.start_notify(POLAR_DATA, self._enqueue)
        status = await send(START_ECG)
        if status == ALREADY_STARTED:  # A broken link or a killed program may have left it so.
            await send(STOP_ECG)
            ended.clear()
            status = await send(START_ECG)
        if status in NO_SUCH_MEASUREMENT and not self.has_ecg:
            return False
        if status != SUCCESS:
            unknown = f"refused to start (status {status}); take it off its band for a minute"
            self.refusal = REFUSALS.get(status, unknown)
            raise InputError(f"{self.name} {self.refusal}")
        return True

    def _enqueue(self, _: Any, data: bytearray) -> None:
        self._last_notified_at = at = now()
        with suppress(Full):
            notification = Notification(bytes(data), at, time.perf_counter(), self._connections)
            self._queue.put_nowait(notification)


async def _leave(client: Any, must_stop: bool) -> None:
    """Stop the stream and disconnect. Either may fail, because the link may be broken."""
    if must_stop:
        with suppress(Exception):
            async with asyncio.timeout(STOP_TIMEOUT_S):
                await client.write_gatt_char(POLAR_CONTROL, STOP_ECG, response=True)
    with suppress(Exception):
        async with asyncio.timeout(STOP_TIMEOUT_S):
            await client.disconnect()
