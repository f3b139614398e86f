"""What `analyze` imports, and batches in worker processes. Each run is a process of its own."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import wfdb
from sleepecg import get_toy_ecg

from holter.pipeline import jobs

HEAVY = {"wfdb", "pandas", "scipy", "matplotlib", "edfio", "serial", "tqdm", "aiohttp", "numba"}
UNUSED = {"holter.devices", "holter.review", "holter.formats.text", "multiprocessing"}
# This uses two workers for any batch, on any machine.
WITH_WORKERS = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job would ignore it.
from holter.cli import run_process
from holter.pipeline import jobs
jobs.Workload.workers = lambda *_: 2
jobs._start_method = lambda: {method!r}
run_process()
"""
METHODS = ["fork", "spawn"] if sys.platform == "linux" else ["spawn"]


def write(folder, name, seconds):
    ecg, fs = get_toy_ecg()
    folder.mkdir(exist_ok=True)
    leads = np.column_stack([ecg, np.gradient(ecg)])[: seconds * fs]
    wfdb.wrsamp(
        name, fs, ["mV"] * 2, ["II", "V1"], leads, fmt=["212"] * 2, write_dir=str(folder)
    )  # fmt: skip
    wfdb.wrann(name, "atr", np.arange(1, 20) * 300, ["N"] * 19, write_dir=str(folder))


def run(folder, *argv):
    """Return the exit status, and both streams as one, which shows their order."""
    done = subprocess.run(
        [sys.executable, *argv], cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    return done.returncode, done.stdout.decode()


def test_a_plain_record_needs_no_heavy_library(tmp_path):
    write(tmp_path, "a", 30)
    code = "import sys, holter.cli; holter.cli.main(['analyze', 'a']); print(*sys.modules)"
    status, output = run(tmp_path, "-c", code)
    assert status == 0
    assert "leads II and V1" in output
    assert not (HEAVY | UNUSED) & set(output.splitlines()[-1].split())


@pytest.mark.parametrize("method", METHODS)
def test_workers_change_no_line_and_no_file(tmp_path, method):
    for folder, name in (("x", "a"), ("x", "b"), ("y", "a"), ("z", "a-2"), ("y", "c")):
        write(tmp_path / folder, name, 20 + 10 * len(name) + 5 * (folder == "y"))
    (tmp_path / "x/0.hea").write_text("broken")
    (tmp_path / "y/b.hea").write_text("broken")
    argv = ["analyze", "x", "y", "z", "y/c.dat", "--fs=1000", "--detector=rules", "--out"]
    alone = run(tmp_path, "-m", "holter", *argv, "one", "--jobs=1")
    assert run(tmp_path, "-c", WITH_WORKERS.format(method=method), *argv, "two") == alone
    assert alone[0] == 2
    assert alone[1].count("for comparison only") == 1
    one, two = (
        {file.name: file.read_bytes() for file in (tmp_path / out).iterdir()}
        for out in ("one", "two")
    )
    assert one == two
    assert {name.partition(".")[0] for name in one} == {"a", "b", "a-2", "a-2-2", "c", "batch"}


@pytest.mark.parametrize("method", METHODS)
def test_workers_change_no_score(tmp_path, method):
    for name in "abc":
        write(tmp_path, name, 30)
    (tmp_path / "b.hea").write_text("broken")
    alone = run(tmp_path, "-m", "holter", "evaluate", ".", "--jobs=1")
    assert run(tmp_path, "-c", WITH_WORKERS.format(method=method), "evaluate", ".") == alone
    assert "Total over 2 of 3" in alone[1]


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send SIGINT to one process")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_batch_leaves_nothing_behind(tmp_path, stop):
    for name in "ab":  # A month of flat signal takes no room on disk.
        (tmp_path / f"{name}.hea").write_text(f"{name} 1 250\nflat.dat 16 200 16 0 0 0 0 II\n")
    with (tmp_path / "flat.dat").open("wb") as file:
        file.truncate(2 * 250 * 86400 * 30)
    out, temporary = tmp_path / "out", tmp_path / "temporary"
    temporary.mkdir()
    code = WITH_WORKERS.format(method=METHODS[0])
    with subprocess.Popen(
        [sys.executable, "-c", code, "analyze", "a", "b", "--out", out],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(temporary)},
        stderr=subprocess.PIPE,
    ) as process:
        while process.poll() is None and not list(out.glob("partial-*")):
            time.sleep(0.01)
        process.send_signal(stop)
        errors = process.communicate()[1].decode()
    assert process.returncode == 130
    assert errors.endswith("inputs without a summary were not finished\n")
    assert [*out.iterdir(), *temporary.iterdir()] == []


def test_only_enough_work_gets_workers(monkeypatch):
    monkeypatch.setattr(jobs, "usable_cores", lambda: 4)
    day, strip = 250 * 86400, 250 * 10
    assert jobs.Workload(50, None).workers(0, day) == 4
    assert jobs.Workload(50, 3).workers(0, day) == 3
    assert jobs.Workload(2, 8).workers(0, day) == 2
    strips = jobs.Workload(1000, None)
    monkeypatch.setattr(jobs, "process_time", iter([5.0, 5.01]).__next__)
    assert [strips.workers(done, strip) for done in range(3)] == [1, 1, 4]
    assert jobs.Workload(5, None).workers(0, strip) == 1
