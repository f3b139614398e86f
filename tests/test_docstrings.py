"""Everything public has a docstring with an example, and the example runs."""

import doctest
import inspect

import matplotlib
import pytest

import holter
from firmware_sim import Heart, Segment, VirtualBoard
from holter.engine import Finding, RhythmSpan
from holter.formats import Recording
from holter.outputs.hrv import Hrv

matplotlib.use("agg")

# Event is a union of classes, and so cannot have a docstring.
PUBLIC = [getattr(holter, name) for name in holter.__all__ if name != "Event"]
PUBLIC += [Recording, Recording.signal, Recording.blocks, RhythmSpan, Finding, Hrv]
PUBLIC += [holter.Monitor.push, holter.Monitor.flush, holter.Result.hrv.func]
PUBLIC += [holter.Result.plot, holter.Result.report, holter.Result.save]
PUBLIC += [holter.Result.shapes.func, holter.Result.relabel, holter.Result.delete]
PUBLIC += [holter.Result.insert, holter.Result.mark, holter.Result.save_edits]


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__qualname__)
def test_the_example_runs(public, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    text, names = inspect.getdoc(public), {"holter": holter}
    assert "Examples\n--------\n" in text
    if public is holter.connect:
        board = VirtualBoard(Heart([Segment(30, rate=60)], 250).blocks(), 250, speed=20)
        names["port"] = board.__enter__().port
        request.addfinalizer(lambda: board.__exit__(None, None, None))
    example = doctest.DocTestParser().get_doctest(text, names, public.__qualname__, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert outcome.attempted and not outcome.failed
