import os
import shutil
import subprocess
import sys
from pathlib import Path

from holter.engine import stream
from holter.engine.runtime.cache import is_cached, source_digest

ENGINE = Path(stream.__file__).parent


def test_an_edit_to_any_engine_file_in_any_folder_changes_the_digest(tmp_path):
    copy = Path(shutil.copytree(ENGINE, tmp_path / "engine"))
    digests = {source_digest(copy)}
    assert digests == {source_digest()}
    files = sorted(copy.rglob("*.py"))
    assert copy / "qrs/thresholds.py" in files
    for file in files:
        file.write_text(file.read_text(encoding="utf-8") + "\n", encoding="utf-8")
        digests.add(source_digest(copy))
    assert len(digests) == len(files) + 1


def test_the_engine_runs_when_no_cache_folder_is_writable(tmp_path):
    package = ENGINE.parent
    shutil.copytree(package, tmp_path / "holter", ignore=shutil.ignore_patterns("__pycache__"))
    # Put a file where each cache folder would be, so that even root cannot write to it.
    for blocked in (tmp_path / "holter/engine/__pycache__", tmp_path / "home"):
        blocked.touch()
    home = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "home"))
    code = "import holter; print(holter.__file__, holter.analyze_rr([1] * 9).summary.mean_hr)"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=os.environ | home, capture_output=True
    )
    assert done.stdout.decode().split() == [str(tmp_path / "holter/__init__.py"), "60.0"]


def test_kernels_of_another_digest_are_not_taken_from_the_cache():
    import holter

    holter.Monitor(250)
    assert is_cached(stream._define_loops(source_digest())[0])
    assert not is_cached(stream._define_loops(1)[0])
