"""Imports run one way, as docs/architecture.md says."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import wfdb
from sleepecg import get_toy_ecg

ROOT = Path(__file__).parents[1]
STAGES = ["runtime", "frontend", "qrs", "features", "networks", "fusion", "rhythm"]
LAYERS = [
    "engine",
    "formats",
    "devices",
    "outputs",
    "pipeline",
    "review",
    "result",
    "api",
    "evaluation",
    "papers",
    "training",
    "export",
    "cli",
]


def imports(place):
    """The full name of all that a module, or the modules of a package, import anywhere."""
    path = ROOT / place
    files = list(path.rglob("*.py")) if path.is_dir() else [path.with_suffix(".py")]
    found = set()
    for file in files:
        package = file.relative_to(ROOT).parts[:-1]
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                above = package[: len(package) + 1 - node.level] if node.level else ()
                module = ".".join([*above, *filter(None, [node.module])])
                found |= {f"{module}.{alias.name}" for alias in node.names}
    assert found
    return found


def parts_used(place, package):
    """The names directly below `package` that `place` imports."""
    below = (name.removeprefix(f"{package}.") for name in imports(place) if name != package)
    ours = set(below) - imports(place)
    return {name.split(".")[0] for name in ours}


@pytest.mark.parametrize("stage", STAGES)
def test_a_stage_imports_only_earlier_stages(stage):
    assert parts_used(f"holter/engine/{stage}", "holter") == {"engine"}
    used = parts_used(f"holter/engine/{stage}", "holter.engine")
    assert used <= set(STAGES[: STAGES.index(stage) + 1])


@pytest.mark.parametrize("layer", LAYERS)
def test_a_package_imports_only_earlier_ones(layer):
    used = parts_used(f"holter/{layer}", "holter") - {"__version__"}
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_only_the_commands_import_the_other_top_level_packages(layer):
    assert not {name.split(".")[0] for name in imports(f"holter/{layer}")} & {
        "replay",
        "firmware_sim",
    }


def test_the_simulator_and_the_replayer_import_nothing_above_them():
    assert not parts_used("firmware_sim", "holter") & {"devices", "cli"}
    assert "cli" not in parts_used("replay", "holter")


def test_nothing_lies_loose():
    names = {path.stem for path in (ROOT / "holter").glob("*.py")}
    assert names == {"__init__", "__main__", "api", "result"}
    packages = {path.parent.name for path in (ROOT / "holter").glob("*/__init__.py")}
    assert packages - set(LAYERS) == {"methods"}  # It keeps a released command working.


def test_only_the_run_loop_uses_the_input_checks():
    users = [
        file.name
        for file in (ROOT / "holter").rglob("*.py")
        if "InputCheck(" in file.read_text(encoding="utf-8")
    ]
    assert users == ["run.py"]


def test_an_example_works_when_it_is_saved_as_replay_py(tmp_path):
    shutil.copy(ROOT / "examples/replay_record.py", tmp_path / "replay.py")
    (tmp_path / "firmware_sim.py").write_text("raise SystemExit('imported')")
    ecg, fs = get_toy_ecg()
    wfdb.wrsamp("r", fs, ["mV"], ["II"], ecg[:, None], fmt=["16"], write_dir=str(tmp_path))
    done = subprocess.run(
        [sys.executable, "replay.py", "r", "inf"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert "V beat at" in done.stdout and not done.returncode, done.stderr
