"""The board's end of the cable: a pty or a loopback TCP port. No call blocks for long."""

import os
import select
import socket
import struct
import sys
import tempfile
from contextlib import suppress

if sys.platform != "win32":
    import fcntl
    import termios
    import tty

ENDPOINT_POLL_S = 0.01  # the longest that a write waits for room
HOST_READ_BYTES = 4096  # the most that is taken from the host at a time


class TcpEndpoint:
    """A server for one host at a time. It keeps its port number through an unplug."""

    def __init__(self) -> None:
        self._port_number = 0
        self._host: socket.socket | None = None
        self.plug()
        self.port = f"socket://127.0.0.1:{self._port_number}"

    def plug(self) -> None:
        self._server = socket.create_server(("127.0.0.1", self._port_number))
        self._server.setblocking(False)
        self._port_number = self._server.getsockname()[1]

    def unplug(self) -> None:
        self._server.close()
        self._disconnect_host()

    close = unplug

    def read(self) -> bytes | None:
        """What the host has sent, or None while no host has the port open."""
        try:
            if self._host is None:
                self._host = self._server.accept()[0]
                self._host.setblocking(False)
                self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if data := self._host.recv(HOST_READ_BYTES):
                return data
        except BlockingIOError:
            return b"" if self._host else None
        except ConnectionError:
            pass
        self._disconnect_host()
        return None

    def write(self, data: bytes) -> int:
        """Send as many bytes as fit, and return their number."""
        with suppress(BlockingIOError, ConnectionError):
            if self._host and select.select([], [self._host], [], ENDPOINT_POLL_S)[1]:
                return self._host.send(data)
        return 0

    def has_unread_bytes(self) -> bool:
        return False  # unlike a pty, a socket still delivers after it is closed

    def host_baud_is(self, baud: int) -> bool:
        return True

    def _disconnect_host(self) -> None:
        if self._host:
            self._host.close()
            self._host = None


class PtyEndpoint:
    """A pty. With `stable_name` the port is a symlink, since a new pty may get another number."""

    def __init__(self, stable_name: bool) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="holter-") if stable_name else None
        self._master = -1
        self.plug()

    def plug(self) -> None:
        self._master, slave = os.openpty()
        tty.setraw(slave)
        self.port = self._device = os.ttyname(slave)
        os.close(slave)  # reading the master now fails until a host opens the port
        os.set_blocking(self._master, False)
        if self._folder:
            self.port = os.path.join(self._folder.name, "board")
            os.symlink(self._device, self.port)

    def unplug(self) -> None:
        if self._master >= 0:
            if self._folder:
                with suppress(FileNotFoundError):
                    os.unlink(self.port)
            os.close(self._master)
            self._master = -1

    def close(self) -> None:
        self.unplug()
        if self._folder:
            self._folder.cleanup()

    def read(self) -> bytes | None:
        """What the host has sent, or None while no host has the port open."""
        try:
            return os.read(self._master, HOST_READ_BYTES) or None
        except BlockingIOError:
            return b""
        except OSError:
            return None

    def write(self, data: bytes) -> int:
        """Send as many bytes as fit, and return their number."""
        with suppress(OSError):
            if select.select([], [self._master], [], ENDPOINT_POLL_S)[1]:
                return os.write(self._master, data)
        return 0

    def has_unread_bytes(self) -> bool:
        """Whether the host has bytes left to read, which closing would throw away."""
        try:
            slave = os.open(self._device, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        except OSError:  # the host has opened the port exclusively
            return False
        try:
            return struct.unpack("i", fcntl.ioctl(slave, termios.FIONREAD, bytes(4)))[0] > 0
        finally:
            os.close(slave)

    def host_baud_is(self, baud: int) -> bool:
        output_speed = termios.tcgetattr(self._master)[5]
        return output_speed == getattr(termios, f"B{baud}")
