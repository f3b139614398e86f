import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

import holter
from firmware_sim import Segment
from holter.cli import main
from holter.engine import options_of
from holter.engine.rhythm.kurtosis_bands import KurtosisModel
from holter.papers import kurtosis
from tests.engine.helpers import synthetic

MODEL = KurtosisModel(12.0, 1.0, 2.0, 0.5, before=0.3, after=0.2, window=10)


def record(values, af):
    """A record whose beats have these values for all four measures."""
    table = np.tile(np.array(values, float)[:, None], 4)
    return kurtosis.MeasuredRecord(table, np.full(len(values), af))


def test_bands_and_scores_match_worked_values():
    records = [record([6] * 5, 1), record([10] * 50, 1), record([40] * 6, 0)]
    assert kurtosis.fit_model(records, 0.4, 0, 5) == KurtosisModel(8, 2, 2, 0, 0.4, 0, 5)
    assert kurtosis.fit_model(records[1:], 0.4, 0, 5) is None
    assert kurtosis.spread(records, True)[:, 0].tolist() == [6, 8, 10]
    more = (
        [record([value] * 5, 1) for value in (6, 7, 8, 9, 30)] + records[2:] + [record([8] * 5, 0)]
    )
    score = kurtosis.cross_validate(more, 5)["S_A"]
    # When 30 is held out, it is missed. When it is fitted on, it widens the band to 13.5 ± 28.7,
    # which includes 40.
    assert (score.tp, score.fn, score.fp, score.tn) == (4, 1, 3, 0)


def test_a_monitor_applies_a_model_as_the_tables_do(tmp_path):
    (file := tmp_path / "own.json").write_text(MODEL.to_json())
    signal, _ = synthetic(Segment(40, rate=60), Segment(40, rate=130, af=True))
    beats = holter.analyze(signal, 250, model=file).beats
    same_window = holter.analyze(signal, 250, before=0.3, after=0.2).beats
    assert np.array_equal(beats.kurtosis, same_window.kurtosis)
    expected = kurtosis.screen(MODEL, sliding_window_view(beats.kurtosis, 10))
    assert np.array_equal([beats.rule_sa[9:], beats.rule_sad[9:], beats.af[9:]], expected)
    assert 0 < beats.rule_sa.mean() < 1
    with pytest.raises(ValueError, match="sets the window"):
        holter.Monitor(250, model=file, window=5)
    with pytest.raises(ValueError, match="cannot read"):
        holter.Monitor(250, model=tmp_path / "absent.json")


def test_version_1_stays_readable():
    text = """{"format": "holter-kurtosis", "version": 1, "centre": 12, "spread": 1.0, "window": 10,
        "deviation_centre": 2, "deviation_spread": 0.5, "before": 0.3, "after": 0.2}"""
    assert KurtosisModel.parse(text.encode("utf-16"), "file") == MODEL


@given(
    name=st.sampled_from(list(json.loads(MODEL.to_json()))),
    value=st.none() | st.text() | st.floats(max_value=-1) | st.just(np.nan) | st.lists(st.floats()),
    junk=st.binary(),
)
def test_a_damaged_model_is_refused(name, value, junk):
    for text in (json.dumps(json.loads(MODEL.to_json()) | {name: value}).encode(), junk):
        with pytest.raises(ValueError, match=r"^file"):
            KurtosisModel.parse(text, "file")


def test_fit_then_evaluate(data, tmp_path, capsys):
    folder, file = str(data / "fit/cpsc2021"), str(tmp_path / "own.json")
    assert main(["fit", "kurtosis", folder, "-o", file, "--after", "0.3", "--json"]) == 0
    *rows, model = map(json.loads, capsys.readouterr().out.splitlines())
    assert {row["beats"] for row in rows if row["type"] == "screen"} == {5, 10, 20}
    assert model["after"] == options_of(holter.Monitor(250, model=file)).kurtosis.after == 0.3
    assert main(["evaluate", folder, "--model", file, "--json"]) == 0
    assert json.loads(capsys.readouterr().out.splitlines()[-1])["af"]["se"] > 0.8
    assert main(["fit", "kurtosis", str(data / "test/nstdb"), "-o", file]) == 2
    assert "(AFIB" in capsys.readouterr().err
