"""The errors of `python -m firmware_sim.chip`. tests/export builds and runs the firmware."""

import subprocess
import sys

import numpy as np
import pytest

from firmware_sim import demo_patient
from firmware_sim.chip import __main__ as command


@pytest.fixture
def signal_without_a_rate(tmp_path):
    path = tmp_path / "signal.npy"
    np.save(path, np.concatenate(list(demo_patient().blocks())))
    return str(path)


def error_line(capsys, *argv):
    assert command.main(list(argv)) == 2
    (line,) = capsys.readouterr().err.splitlines()
    return line


def test_the_flag_that_an_error_advises_is_accepted(capsys, monkeypatch, signal_without_a_rate):
    assert error_line(capsys, signal_without_a_rate).endswith("with --fs")
    monkeypatch.setenv("PATH", "")  # with no compiler, the run ends just after reading the file
    assert "apt install" in error_line(capsys, signal_without_a_rate, "--fs", "250")


def test_advice_of_a_flag_that_it_lacks_points_to_holter_analyze(capsys, tmp_path):
    path = tmp_path / "values.csv"
    path.write_text("512\n514\n509\n" * 100)
    assert "holter analyze has --rr, but this command does not" in error_line(capsys, str(path))


@pytest.mark.parametrize("flag", ["--fs", "--lead"])
def test_input_flags_need_a_recording(capsys, flag):
    assert "name one" in error_line(capsys, flag, "1")


def test_it_does_not_import_the_decoders():
    code = "import sys, firmware_sim.chip.__main__; sys.exit('holter.devices' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
