"""A simulated patient in a file, and holter in a process of its own with its page's address."""

import http.client
import json
import re
import subprocess
import sys
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import numpy as np

from firmware_sim import Heart, Segment

FS = 250
WAIT_S = 60
# Sinus rhythm at 60 bpm, with VT from 40 to 46 s
PATIENT = Heart([Segment(40, rate=60), Segment(6, rate=170, rhythm="vt"), Segment(44, rate=60)], FS)


def write_ecg(path, heart=PATIENT):
    """Return the arguments that name the file."""
    np.savetxt(path, np.concatenate(list(heart.blocks())), "%.4f")
    return [path, "--fs", FS]


def write_intervals(path):
    """Write 200 intervals of about 800 ms, one of them early."""
    intervals = 800 + 10 * (np.arange(200) % 3)
    intervals[100:102] = 500, 1100
    np.savetxt(path, intervals, "%d", header="RR (ms)", comments="")
    return [path, "--rr"]


class Served:
    def __init__(self, process, address):
        self.process, self.address = process, address
        self.port, self.root = urlsplit(address).port, urlsplit(address).path

    def ask(self, path, body=None, headers=None):
        """Return the status and the text. A path without a leading slash follows the token."""
        target = path if path.startswith("/") else self.root + path
        headers = {"Content-Type": "application/json"} | (headers or {})
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=WAIT_S)) as link:
            link.request("GET" if body is None else "POST", target, body, headers)
            answer = link.getresponse()
            return answer.status, answer.read().decode()

    def get(self, path):
        status, text = self.ask(path)
        assert status == 200, text
        return json.loads(text)


@contextmanager
def running(*args):
    """Run a command that serves the page. It must never print a traceback."""
    command = [sys.executable, "-m", "holter", *map(str, args), "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, text=True, **pipes) as process:
        try:
            lines = []
            while not (found := re.search(r"http://\S+", "".join(lines))):
                lines.append(process.stdout.readline())
                assert lines[-1], lines
            yield Served(process, found[0])
        finally:
            process.kill()
        assert "Traceback" not in (rest := process.stdout.read()), rest
