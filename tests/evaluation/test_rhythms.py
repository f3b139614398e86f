"""Expected values are worked out from the definitions."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from holter.evaluation import Confusion, Reference
from holter.evaluation.alarms import Alarm, read_alarm, score_alarm
from holter.evaluation.rhythms import ReportedRhythm, score_rhythms

CHANGES = ((0, "(N"), (10, "(VT"), (20, "(VF"), (30, "(NOISE"), (40, "(ASYS"), (60, "(VFL"))


def reference(**rest):
    noise = np.array([[30.0, 40.0]])
    return Reference(np.empty(0), 75, np.empty(0, str), noise=noise, rhythms=CHANGES, **rest)


def test_seconds_stretches_and_delays():
    reported = [("vf", 8, 18, 13), ("vt", 25, 42, 27), ("asystole", 45, 61, 49), ("brady", 0, 9, 8)]
    score = score_rhythms(reference(), [ReportedRhythm(*span) for span in reported])
    ventricular, asystole = score.ventricular, score.asystole
    assert (ventricular.true, ventricular.true_hit, ventricular.reported) == (35, 13, 17)
    assert (ventricular.delays, ventricular.found) == ((3, math.inf), 1)
    assert (asystole.se, asystole.ppv, asystole.delays) == (15 / 20, 15 / 16, (9,))


def test_nothing_is_false_where_the_labels_are_incomplete():
    score = score_rhythms(reference(has_beat_classes=False), [ReportedRhythm("vt", 0, 15, 3)])
    assert (score.ventricular.true_hit, score.ventricular.reported) == (5, 0)


@pytest.mark.parametrize(
    ("kind", "end", "raised"), [("vf", 44.5, 1), ("vt", 44, 0), ("tachy", 60, 0)]
)
def test_an_alarm_is_raised_by_its_kind_in_the_last_16_seconds(kind, end, raised):
    spans = [SimpleNamespace(kind=kind, start=30, end=end)]
    counts = score_alarm(Alarm(("vt", "vf"), True), spans, 60)
    assert counts.confusion() == Confusion(tp=raised, fn=1 - raised)


def test_an_alarm_is_read_from_the_header(tmp_path):
    (tmp_path / "a.hea").write_bytes(b"a 1 250 15000\r\n#Bradycardia\r\n# False alarm \r\n")
    assert read_alarm(tmp_path / "a") == Alarm(("brady",), False)
    assert read_alarm(tmp_path / "absent") is None


@given(st.binary(max_size=200))
def test_other_comments_are_no_alarm(tmp_path_factory, comments):
    folder = tmp_path_factory.mktemp("alarm")
    (folder / "a.hea").write_bytes(b"# Asystole\n" + comments)
    assert read_alarm(folder / "a") is None
