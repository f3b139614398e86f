"""The outputs of a reviewed result, and the report's lists of runs and pauses."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest
import wfdb

import holter
from firmware_sim import Segment
from holter.engine import Episode, Finding, RhythmEnd, RhythmSpan, RhythmStart
from holter.outputs.annotations import AnnotationWriter
from holter.outputs.findings import SEVERITY_ORDER, severity_rank
from holter.outputs.headline import headline
from holter.outputs.reader_notes import ReaderNotes
from holter.outputs.report import render_report
from holter.outputs.report.runs import Run, gravest, list_runs
from holter.outputs.report.tables import folded_table
from tests.engine.helpers import synthetic
from tests.outputs.test_report_statistics import result_of

MARKED = (("paced", 10, 20), ("block", 30, 35), ("flutter", 50, 90))


@pytest.fixture(scope="module")
def sinus():
    return holter.analyze(synthetic(Segment(120))[0], 250)


def with_spans(result, *spans):
    """The result with one span of each of some kinds, as a reader would leave it."""
    findings = [
        Finding(kind, 1, end - start, end - start, start, True) for kind, start, end in spans
    ]
    findings.sort(key=lambda finding: severity_rank(finding.kind))
    return replace(
        result,
        rhythms=tuple(RhythmSpan(*span, 0) for span in spans if span[0] != "af"),
        episodes=tuple(Episode(*span[1:]) for span in spans if span[0] == "af"),
        summary=replace(result.summary, findings=tuple(findings)),
    )


def page_of(result, notes=None):
    page = render_report(result._source(), result, 0, "", notes)
    anchors = re.findall(r' id="(.*?)"', page)
    assert len(anchors) == len(set(anchors))
    assert set(re.findall(r'href="#(.*?)"', page)) <= set(anchors)
    assert not re.search(r"<script|\bnan\b|\binf\b", page)
    return page


def test_a_readers_rhythms_are_named_everywhere(sinus):
    result = with_spans(sinus, *MARKED)
    assert headline(result.summary) == (
        "atrial flutter (once, 40 s); heart block (once, 5.0 s); paced rhythm (once, 10 s); "
        "no AF found"
    )
    assert "not assessed automatically" in repr(result) and "  flutter  " in repr(result)
    page = page_of(result, ReaderNotes())
    for kind, *_ in MARKED:
        assert f'<figure id="{kind}">' in page and f">{kind.capitalize()}</text>" in page
    named = {text.get_text() for text in result.plot(0, 120).axes[0].texts}
    assert {" paced", " block", " flutter"} <= named


def test_a_readers_rhythms_are_saved(sinus, tmp_path):
    events = []
    for kind, start, end in MARKED:
        events.append(RhythmStart(kind=kind, time=start, decided=0, certain=True))
        events.append(RhythmEnd(kind=kind, time=end, start=start, decided=0, certain=True))
    replace(with_spans(sinus, *MARKED), _span_events=tuple(events)).save(tmp_path, "r")
    with (tmp_path / "r.findings.csv").open() as file:
        assert [row["kind"] for row in csv.DictReader(file)] == ["flutter", "block", "paced"]
    notes = [note for note in wfdb.rdann(str(tmp_path / "r"), "holter").aux_note if note]
    assert notes == ["(N", "(P", "(N", "(BLOCK", "(N", "(AFL", "(N"]


@pytest.mark.parametrize("reviewed", [False, True])
def test_reviewed_annotations_say_so_and_still_read(tmp_path, reviewed):
    writer = AnnotationWriter(360)
    writer.add_beats(np.array([1.0, 2.0]), np.array(["N", "V"]))
    writer.save(tmp_path / "r.holter", reviewed)
    read = wfdb.rdann(str(tmp_path / "r"), "holter")
    assert any(note.startswith("reviewed") for note in read.aux_note) == reviewed
    assert (read.fs, read.symbol[-2:], list(read.sample[-2:])) == (360, ["N", "V"], [360, 720])


@pytest.mark.parametrize("kind", SEVERITY_ORDER)
def test_a_span_of_any_kind_may_have_any_length_and_no_beats(sinus, kind):
    between_beats = float(sinus.beats.time[20]) + 0.2
    empty = replace(sinus, beats=sinus.beats[:0], labels=sinus.labels[:0])
    for result, start, end in (
        (sinus, between_beats, between_beats + 0.01),
        (sinus, 0, sinus.summary.duration),
        (empty, 10, 50),
    ):
        page = page_of(with_spans(result, (kind, start, end)), ReaderNotes())
        assert f'<figure id="{"af1" if kind == "af" else kind}">' in page


def test_only_a_reviewed_report_says_so_and_it_shows_the_filled_fields(sinus):
    assert "Reviewed result" not in page_of(sinus)
    blank = page_of(sinus, ReaderNotes())
    assert "Reviewed result" in blank and "Automatic analysis, not" not in blank
    assert 'id="patient"' not in blank and 'id="conclusion"' not in blank
    page = page_of(sinus, ReaderNotes("<script>", sex="F", conclusion="a\r\nb\x00\ud800"))
    assert re.findall('<dt>(\\w+)</dt><dd dir="auto">(.*?)<', page) == [
        ("Patient", "&lt;script&gt;"),
        ("Sex", "F"),
    ]
    assert page.index(">a\nb??<") < page.index('id="summary"')


def test_a_runs_beats_and_rate_are_its_own_and_unknown_if_beats_were_missed():
    result = result_of([1.0] * 5 + [0.4] * 3 + [1.0] * 5)
    spans = (RhythmSpan("vt", 5.0, 6.2, 0), RhythmSpan("vt", 7.2, 10.2, 0))
    fast, missed = list_runs(replace(result, rhythms=spans), ("vt",))
    assert (fast.beats, round(fast.rate)) == (4, 150) and np.isnan(missed.rate)


def test_the_gravest_are_the_longest_and_the_fastest_and_brief_doubts_come_last():
    runs = [Run(n, RhythmSpan("vt", 0, n / 4, 0, n < 19), 3, 200 - n) for n in range(1, 21)]
    assert sorted(run.number for run in gravest(runs)) == [1, 2, 3, *range(13, 19), 20]


def test_a_folded_table_is_read_downwards():
    text = folded_table("t", ("n",), [(n,) for n in range(1, 51)], across=3)
    lines = [re.findall(r"<td>(\d+)", line) for line in text.split("<tr>")[2:]]
    assert lines[0] == ["1", "16", "31"] and lines[15:] == [["46", "48", "50"], ["47", "49"]]


def test_every_pause_is_listed_and_ten_have_strips():
    pauses = [2.2 + n / 100 for n in range(30)]
    result = holter.analyze_rr([rr for pause in pauses for rr in (*[1.0] * 20, pause)] + [1.0] * 9)
    page = page_of(result)
    listing = re.search('<table id="pauses".*?</table>', page, re.S)[0]
    assert sorted(re.findall(r"<td>([\d.]+) s", listing)) == [f"{each:.2f}" for each in pauses]
    expected = ["pause", *(f"pause{n}" for n in range(21, 30))]
    assert re.findall(r'<figure id="(pause\d*)', page) == expected
