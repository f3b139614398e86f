"""A board's errors name arguments in Python, and flags in a command."""

import struct

import numpy as np
import pytest

from firmware_sim import VirtualBoard
from holter.devices.capture import open_capture
from holter.devices.link import Link
from holter.formats import InputError
from holter.formats.messages import options_as_flags

OLIMEX = b"".join(b"\xa5\x5a\x02" + struct.pack(">B6HB", i, *[512] * 6, 1) for i in range(50))
in_python_and_in_a_command = pytest.mark.parametrize("is_command", [False, True])


def error_of(is_command, function, *args, **options):
    with options_as_flags(is_command), pytest.raises(InputError) as raised:
        function(*args, **options)
    return str(raised.value)


@in_python_and_in_a_command
@pytest.mark.parametrize(
    ("content", "protocol", "lead", "for_python", "for_command"),
    [
        (OLIMEX, "cyton", None, "use protocol='olimex'", "use --protocol olimex"),
        (OLIMEX, "auto", "6", "use lead=0 to 5", "use --lead 0 to 5"),
        (b"512\n" * 50, "text", None, "give it with fs=", "give it with --fs"),
        (b"a:1,b:2\n" * 99, "text", "c", "'a' or 'b' with lead=", "'a' or 'b' with --lead"),
    ],
    ids=["protocol", "channel", "rate", "label"],
)
def test_errors_of_a_capture(
    tmp_path, is_command, content, protocol, lead, for_python, for_command
):
    path = tmp_path / "capture.bin"
    path.write_bytes(content)
    message = error_of(is_command, open_capture, path, protocol, lead, None, lambda *_: None)
    assert message.endswith(for_command if is_command else for_python)


@in_python_and_in_a_command
def test_a_wrong_protocol_on_a_port(is_command):
    with VirtualBoard([np.zeros(5000)], 250, "olimex") as board:
        message = error_of(is_command, Link, board.port, protocol="text", notify=print)
    assert message.endswith("use --protocol olimex" if is_command else "use protocol='olimex'")
