"""What holter fit networks does before it needs JAX."""

import subprocess
import sys

import pytest

from holter.cli import main


def test_the_fit_commands_load_without_importing_jax():
    code = (
        "import sys; from holter.cli import main; main(['fit', '--help']); "
        "sys.exit('jax' in sys.modules or 'optax' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "networks" in done.stdout


def test_without_jax_one_line_names_the_extra(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "jax", None)
    assert main(["fit", "networks", str(tmp_path), "--out", str(tmp_path / "own.json")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "'fit' extra" in line and "pip install" in line


@pytest.mark.parametrize("flag", ["--seed=-1", "--effort=0", "--effort=5", "--effort=nan"])
def test_a_number_out_of_range_is_refused(tmp_path, capsys, flag):
    assert main(["fit", "networks", str(tmp_path), flag, "--out", str(tmp_path / "own.json")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert f"{flag.partition('=')[0]} must be" in line


def test_the_released_module_name_runs_the_same_command(tmp_path):
    arguments = [tmp_path, "--effort", "9", "--out", tmp_path / "own.json"]
    command = [sys.executable, "-m", "holter.methods.fused", *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert "--effort must be from 0.02 to 4" in done.stderr
