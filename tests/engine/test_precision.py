import importlib
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def run(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    program = importlib.import_module("arithmetic")

    def run_(entry, single, double):
        out = np.zeros(9)
        getattr(program, entry).bind(np.array([single], "f4"), np.array([double]), out).run()
        return out

    return run_


def test_a_kernel_gives_a_double_only_if_an_operand_is_double(run):
    x, t = float(np.float32(0.7)), 1e9 + 0.001
    out = run("mix", x, t)
    assert out[:4] == pytest.approx([0.1 * x + 1 / 3, x / 9 - 1, 9 / 7, x / 3], rel=1e-6)
    assert np.array_equal(out[:4], out[:4].astype("f4"))
    assert out[4:7].tolist() == [t + x, 9 / 7, x / 9 + 1 / 3]


@pytest.mark.parametrize(
    ("place", "numpy", "values", "tolerance"),
    [
        (0, np.log, np.geomspace(1e-30, 1e30, 999, dtype="f4"), 3e-7),
        (1, np.exp, np.linspace(-20, 20, 999, dtype="f4"), 2e-6),
        (2, np.rint, np.arange(-8, 8, 0.25, dtype="f4"), 0),
        (3, np.floor, np.arange(-8, 8, 0.25) + np.array([[0], [1e12]]), 0),
    ],
)
def test_the_maths_kernels_agree_with_numpy(run, place, numpy, values, tolerance):
    values = values.ravel().astype(float)
    np.testing.assert_allclose(
        [run("maths", x, x)[place] for x in values], numpy(values), tolerance
    )
