"""holter ports: the serial ports of this computer."""

import argparse
import json

from serial.tools.list_ports import comports

from holter.cli.options import add_json_option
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
    return 0
