"""`holter review` on days of two leads: how soon its page answers, and the server's memory.

The page is timed in Chromium, from a key to the frame that shows its effect. Without Playwright or
Chromium, only the server's answers to the page's requests are timed.
"""

import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np

import holter
from bench.measurement import Measurement, Target, distribution, scalar
from bench.soak import HOUR_S
from bench.workload import MAX_TIMED_S, Workload
from holter.review.edits_file import SUFFIX

JUMPS = 50
LAPTOP_PX: Any = {"width": 1366, "height": 660}
STRIP_S = 10
STRIP_POINTS = 800
LONGEST_WAIT_S = 120
# The time of a key or a form, until the frame after a change for which `isDone` is true
TIMER = """(selector, act, isDone) => new Promise((resolve) => {
  const watched = document.querySelector(selector);
  const observer = new MutationObserver(() => {
    if (!isDone(watched)) return;
    observer.disconnect();
    requestAnimationFrame(() => resolve((performance.now() - began) / 1000));
  });
  observer.observe(watched, { attributes: true, childList: true, characterData: true });
  setTimeout(() => resolve(null), 60000);
  const began = performance.now();
  act();
})"""
JUMP = f"""(time) => ({TIMER})("#strip", () => {{
  document.querySelector("#go-time").value = time;
  document.querySelector("#go-form").requestSubmit();
}}, (strip) => strip.dataset.start <= time && time - strip.dataset.start < 60)"""
PRESS = f"""([key, word]) => ({TIMER})("#status", () => {{
  document.body.dispatchEvent(new KeyboardEvent("keydown", {{ key, bubbles: true }}));
}}, (status) => status.textContent.startsWith(word))"""


class _Server:
    """Makes the requests that the page would. Its timed steps return seconds."""

    note = "the server alone, since Playwright or Chromium is missing"

    def open(self, address: str) -> None:
        self._address = address
        self._ask("state")
        self._ask(f"overview?bins={LAPTOP_PX['width']}")
        self.jump(0)

    def jump(self, time: int) -> float:
        began = perf_counter()
        self._ask(f"strip?start={time}&end={time + STRIP_S}&points={STRIP_POINTS}")
        return perf_counter() - began

    def open_clusters(self) -> None:
        self._ask("clusters")
        self._ask('tiles?group={"shape":0,"order":"unusual"}&first=0&count=30')

    def relabel(self, label: str) -> float:
        began = perf_counter()
        self._edit({"edit": "relabel", "label": label, "group": {"shape": 0}})
        self.open_clusters()
        return perf_counter() - began

    def undo(self) -> None:
        self._edit({"edit": "undo"})

    def _edit(self, edit: dict[str, Any]) -> None:
        self._ask("edit", json.dumps(edit | self._ask("progress")).encode())

    def _ask(self, path: str, body: bytes | None = None) -> Any:
        request = Request(self._address + path, body, {"Content-Type": "application/json"})
        with build_opener(ProxyHandler({})).open(request, timeout=LONGEST_WAIT_S) as answer:
            return json.load(answer)


class _Browser:
    """The same steps on the real page."""

    note = ""

    def __init__(self, page: Any) -> None:
        self._page = page
        page.set_default_timeout(1000 * LONGEST_WAIT_S)

    def open(self, address: str) -> None:
        self._page.goto(address)
        self._page.wait_for_selector("#strip[data-start]")

    def jump(self, time: int) -> float:
        return self._timed(JUMP, time)

    def open_clusters(self) -> None:
        self._page.keyboard.press("2")
        self._page.wait_for_selector("#group-title:has-text('Shape #1:')")

    def relabel(self, label: str) -> float:
        return self._timed(PRESS, [label.lower(), "Saved"])

    def undo(self) -> None:
        self._timed(PRESS, ["u", "Undone"])
        self._page.click(".shape")
        self._page.wait_for_selector("#group-title:has-text('Shape #1:')")

    def _timed(self, script: str, argument: Any) -> float:
        seconds: float | None = self._page.evaluate(script, argument)
        if seconds is None:
            raise RuntimeError(f"the page did not answer: {self._page.inner_text('#status')}")
        return seconds


@contextmanager
def _reader() -> Iterator[_Server | _Browser]:
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (program and find_spec("playwright")):
        yield _Server()
        return
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield _Browser(browser.new_page(viewport=LAPTOP_PX))


@contextmanager
def _two_leads(work: Workload, hours: int) -> Iterator[str]:
    """A temporary record. If the input has one lead, the second is the same turned over."""
    leads = work.signal[:, None]
    if work.record:
        blocks = holter.read(work.record).lead_blocks(0, MAX_TIMED_S)
        leads = np.concatenate(list(blocks))
    leads = np.column_stack([leads, -leads])[:, :2]
    holter.Monitor(work.fs)  # Compiling is not counted.
    with TemporaryDirectory() as folder:
        yield replace(work, signal=leads).write_record(folder, hours * HOUR_S)


@contextmanager
def _reviewing(record: str) -> Iterator[tuple[str, "subprocess.Popen[str]"]]:
    command = [sys.executable, "-m", "bench.peak_memory", "review", record, "--no-browser"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as process:
        try:
            if not (process.stdout and (address := process.stdout.readline().strip())):
                raise RuntimeError(process.communicate()[1].strip()[-150:])
            yield address, process
        finally:
            process.kill()


def review(work: Workload) -> Iterator[Measurement]:
    hours = work.sizes.file_hours[0]
    times = np.random.default_rng(0).permutation(np.linspace(60, hours * HOUR_S - 60, JUMPS))
    with _two_leads(work, hours) as record, _reader() as reader:
        began = perf_counter()
        with _reviewing(record) as (address, _):
            reader.open(address)
            name = f"{hours} h of two leads, first view"
            yield scalar(name, perf_counter() - began, "s", Target(5), reader.note)
            # The beats are being clustered meanwhile, as they are for a reader who starts at once.
            jumps = [reader.jump(int(time)) for time in times]
            yield distribution("a jump anywhere", jumps, "ms", Target(100, of="max"))
            reader.open_clusters()
            # N accepts the usual beat. V is the worst case, since it makes thousands of runs of VT.
            for label in "NV":
                edits = []
                for _round in range(work.sizes.rounds):
                    edits.append(reader.relabel(label))
                    reader.undo()
                name = f"largest cluster labelled {label}"
                yield distribution(name, edits, "ms", Target(500, of="max"))


def long_review(work: Workload) -> Iterator[Measurement]:
    hours, reader = work.sizes.file_hours[1], _Server()
    with _two_leads(work, hours) as record:
        for label in "NV":
            with _reviewing(record) as (address, process):
                reader.open(address)
                reader.open_clusters()
                reader.relabel(label)
                process.terminate()
                peak = int(process.communicate()[0].split()[-1]) / 1e6
            Path(record).with_suffix(SUFFIX).unlink()
            note = f"with the largest cluster labelled {label}"
            yield scalar(f"holter review, {hours} h, peak", peak, "MB", Target(500), note)
