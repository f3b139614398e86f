"""holter ports: the serial ports of this computer, and the Bluetooth straps in range."""

import argparse
import json
import sys

from serial.tools.list_ports import comports

from holter.cli.options import add_json_option
from holter.devices.bluetooth import HOW_TO_WAKE, PREFIX, find_straps
from holter.formats import InputError
from holter.outputs.terminal import print_message, printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    ports = sorted(comports(), key=lambda port: (port.vid is None, port.device))  # USB first
    for port in ports:
        usb = None if port.vid is None else f"{port.vid:04x}:{port.pid:04x}"
        if args.json:
            fields = {"port": port.device, "description": port.description, "usb": usb}
            print(json.dumps({"type": "port", **fields}))
        else:
            print(printable(f"{port.device:<20} {usb or '':<10} {port.description}"))
    if not ports:
        print_message(
            "No serial ports found. Plug the board in, or try a virtual one: holter simulate"
        )
    sys.stdout.flush()  # The scan takes a few seconds.
    _list_straps(args.json)
    return 0


def _list_straps(as_json: bool) -> None:
    try:
        straps = find_straps()
    except InputError as error:
        print_message(f"Straps were not looked for: {error}")
        return
    for strap in straps:
        port = PREFIX + strap.address
        if as_json:
            fields = {"port": port, "description": strap.name, "usb": None, "rssi": strap.rssi}
            print(json.dumps({"type": "port", **fields}))
        else:
            print(printable(f"{port:<21} {f'{strap.rssi} dBm':<9} {strap.name}"))
    if not straps:
        print_message(f"No straps found. If you have one, {HOW_TO_WAKE}.")
