"""The headline's words, for summaries that are written by hand."""

from dataclasses import replace

import pytest

from holter.engine import Finding, Summary
from holter.engine.summary import EctopySummary
from holter.outputs.headline import headline
from holter.outputs.text import summary_lines

NO_ECTOPY = EctopySummary(0, 0, 0, 0, None, None, 0, 0)
NORMAL = Summary(600, 600, 600, 0, 0, 0, 60, "no_af", NO_ECTOPY, NO_ECTOPY)
NOISE = Summary(3, 600, 10, 0, 0, 0, float("nan"), "no_ecg")
DOUBT = "the sample rate is probably wrong: the QRS is too wide"


def found(*findings, **changes):
    return headline(replace(NORMAL, findings=findings, **changes))


@pytest.mark.parametrize(
    ("longest", "certain", "longest_certain", "expected"),
    [
        (29.9, True, True, "ventricular tachycardia (2 runs, longest 29 s at 150 bpm)"),
        (30, True, True, "sustained ventricular tachycardia (2 runs, longest 30 s at 150 bpm)"),
        (53, True, False, "ventricular tachycardia, possibly sustained (2 runs, longest 53 s"),
        (53, False, False, "possible sustained ventricular tachycardia (2 runs, longest 53 s"),
    ],
)
def test_sustained_vt_is_told_from_runs(longest, certain, longest_certain, expected):
    assert found(Finding("vt", 2, 60, longest, 0, certain, longest_certain, 150)).startswith(
        expected
    )


def test_a_heavy_v_burden_stands_beside_vt():
    triplet = Finding("vt", 1, 0.9, 0.9, 0, True, True, 133)
    assert found(triplet, ventricular=replace(NO_ECTOPY, beats=150, share=0.25)) == (
        "ventricular tachycardia (1 run of 0.9 s at 133 bpm); no AF found; 25% ventricular beats"
    )


def test_an_arrest_is_named_once():
    arrest = Finding("asystole", 1, 8, 8, 0, True)
    assert found(arrest, replace(arrest, kind="pause")) == "asystole (once, 8.0 s); no AF found"
    pauses, others = Finding("pause", 3, 13, 8, 0, True), Finding("pause", 2, 5, 3, 20, True)
    assert "; other pauses (2 times, longest 3.0 s);" in found(arrest, pauses, other_pauses=others)


def test_a_certain_short_asystole_does_not_vouch_for_a_long_one():
    text = found(Finding("asystole", 2, 95, 90, 0, True, False))
    assert text.startswith("asystole (2 times, longest 90 s, which is uncertain)")


def test_a_sign_of_af_replaces_no_af_found():
    brief = Finding("af", 1, 24, 24, 0, False, False, 100)
    assert found(unconfirmed_af=brief) == "possible AF, but no full episode (once, 24 s at 100 bpm)"
    assert found(borderline_af=True) == "no AF confirmed, but the evidence is near the threshold"


def test_no_ecg_is_called_noise_unless_it_holds_an_arrest():
    assert headline(NOISE) == "no readable ECG: the signal is noise or not an ECG"
    arrest = replace(NOISE, readable_time=600, findings=(Finding("vf", 1, 600, 600, 0, True),))
    assert headline(arrest) == "ventricular fibrillation or flutter (once, 10 min); AF not judged"


def test_a_doubt_follows_the_findings_and_leaves_them_whole():
    vf, af = Finding("vf", 1, 20, 20, 0, True), Finding("af", 1, 60, 60, 30, True)
    addition = "; but the sample rate is probably wrong"
    assert found(vf, af, verdict="af", doubt=DOUBT) == found(vf, af, verdict="af") + addition
    doubted = replace(NORMAL, verdict="no_ecg", doubt=DOUBT)
    assert headline(doubted) == "AF not judged" + addition
    text = "\n".join(summary_lines(doubted))
    assert DOUBT in text and "60 bpm" in text and "Unreadable" not in text
