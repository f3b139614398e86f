"""The cache and the loader. A tiny program stands in for the engine, which is slow to compile."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from holter.engine.runtime import cache

ROOT = Path(__file__).parents[2]
PROGRAM = """
import numpy as np
from holter.engine.runtime import Doubles
from holter.engine.runtime.entries import Counts, Entry

@Entry
def count(values: Doubles, flag: bool) -> Counts:
    if not flag:
        return None
    return len(values), int(values[0]), {answer}
"""
RUN = """
import sys, numpy as np, tiny
call = tiny.count.bind(np.full(3, 7.0), True)
print(*call.run(), tiny.count.bind(np.zeros(1), False).run(), "numba" in sys.modules)
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "tiny.py").write_text(PROGRAM.format(answer=1))

    def start_(code=RUN, **variables):
        settings = {"HOLTER_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
        settings = os.environ | settings | {"PYTHONDONTWRITEBYTECODE": "1"} | variables
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, env=settings, **pipes)

    return start_


def test_an_edit_to_any_engine_file_in_any_folder_changes_the_digest(tmp_path):
    copy = Path(shutil.copytree(cache.ENGINE, tmp_path / "engine"))
    digests = {cache.source_digest(copy)}
    assert digests == {cache.source_digest()}
    files = sorted(copy.rglob("*.py"))
    assert copy / "runtime/compiler/precision.py" in files
    for file in files:
        file.write_text(file.read_text(encoding="utf-8") + "\n", encoding="utf-8")
        digests.add(cache.source_digest(copy))
    assert len(digests) == len(files) + 1


def test_the_key_has_the_processor_and_the_versions(monkeypatch):
    key = cache.cache_key.__wrapped__
    keys = {key("one", b""), key("other", b"")}
    for name in ("llvmlite.__version__", "numpy.__version__"):
        monkeypatch.setattr(name, "0")
        keys.add(key("one", b""))
    assert b"version" in cache._numba_version()
    monkeypatch.setattr(cache, "_numba_version", lambda: b"0")
    assert len(keys | {key("one", b"")}) == 5


def test_two_starts_at_once_a_warm_one_a_damaged_cache_and_an_edit(start, tmp_path):
    expected = ("3 7 1 None False\n", "")
    assert [each.communicate() for each in (start(), start())] == [expected] * 2
    (stored,) = (tmp_path / "cache").glob("*.o")
    whole, written = stored.read_bytes(), stored.stat().st_mtime_ns
    assert start().communicate() == expected and stored.stat().st_mtime_ns == written
    stored.write_bytes(whole[:100] + bytes(len(whole) - 100))
    assert start().communicate() == expected and stored.read_bytes() == whole
    (tmp_path / "tiny.py").write_text(PROGRAM.format(answer=2))
    assert start().communicate()[0].startswith("3 7 2")


def test_it_runs_and_says_so_when_no_cache_folder_is_writable(start, tmp_path):
    (tmp_path / "cache").touch()  # Even root cannot write into a file.
    out, err = start().communicate()
    assert out.startswith("3 7 1") and "set HOLTER_CACHE_DIR" in err


def test_a_read_only_install_uses_the_users_folder(monkeypatch, tmp_path):
    (tmp_path / "__pycache__").touch()
    monkeypatch.setattr(cache, "ENGINE", tmp_path)
    for name in ("HOLTER_CACHE_DIR", "NUMBA_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)
    for name in ("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    for version in range(cache.KEPT_VERSIONS + 2):
        assert cache.write("code.o", f"{version:04x}", b"code")
    assert len(list((tmp_path / "home").rglob("*.o"))) == cache.KEPT_VERSIONS
    stored = next((tmp_path / "home").rglob("*.o"))
    assert cache.read("code.o", stored.name[:4]) == b"code"


def test_a_failed_compile_names_its_cause(start, tmp_path):
    (tmp_path / "tiny.py").write_text(PROGRAM.format(answer="len([1])"))
    assert "the engine did not compile (" in start().communicate()[1]


def test_a_warm_start_leaves_numba_alone():
    code = (
        "import sys, holter; holter.analyze([0.0] * 999, 250); assert 'numba' not in sys.modules;"
        "import numba; print(numba.njit(lambda x: [x / 3])(1))"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == f"[{1 / 3}]\n", done.stderr


@pytest.mark.parametrize("variable", ["HOLTER_INTERPRET", "NUMBA_DISABLE_JIT"])
def test_interpreted_kernels_give_the_compiled_beats_and_labels(variable):
    code = """
import numpy as np, holter
from holter.engine import analyze
from sleepecg import get_toy_ecg
ecg = get_toy_ecg()[0][30 * 360 : 50 * 360].copy()
ecg[5000:5400] = np.nan
for result in (analyze(ecg, 360), analyze(np.column_stack([ecg, np.gradient(ecg)]), 360),
               holter.analyze_rr([0.8, 0.5, 1.1, 3.0] * 5)):
    print(*result.beats.sample, *result.labels, len(result.gaps), round(result.beats.p_af.sum()))
"""
    compiled, interpreted = (
        subprocess.run(
            [sys.executable, "-c", code], cwd=ROOT, env=settings, capture_output=True, text=True
        )
        for settings in (os.environ, os.environ | {variable: "1"})
    )
    assert "V" in compiled.stdout and interpreted.stdout == compiled.stdout, interpreted.stderr
