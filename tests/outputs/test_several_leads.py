"""What each output makes of two leads, of which one is missing from 20 to 32 s."""

import csv
import io
import json
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
import wfdb
from matplotlib import pyplot

import holter
from firmware_sim import Segment
from holter.engine import LeadLost, LeadRestored, Monitor, options_of
from holter.formats import Recording
from holter.outputs.background import Background
from holter.outputs.batch import Outcome, save_table
from holter.outputs.event_log import event_log
from holter.outputs.screen import StreamInfo
from holter.outputs.screen.canvas import Canvas
from holter.outputs.screen.layout import Layout
from holter.outputs.text import TextLog
from holter.pipeline.run import Run
from holter.result import analyze_to_result
from tests.engine.helpers import synthetic
from tests.outputs.test_screen_layout import state_after

FS = 250
NAMES = ("II", "V1")


@pytest.fixture(scope="module")
def samples():
    ecg = synthetic(Segment(60, 70))[0][: 60 * FS]
    both = np.column_stack([ecg, -0.5 * ecg])
    both[20 * FS : 32 * FS, 1] = np.nan
    return both


def analyzed(samples, names=NAMES):
    recording = Recording(
        "two",
        FS,
        names[0],
        "mV",
        len(samples),
        lambda first, stop: iter([samples[first:stop, 0].copy()]),
        other_leads=names[1:],
        read_leads=lambda first, stop: iter([samples[first:stop].copy()]),
        is_rate_stated=True,
    )
    return analyze_to_result("two", recording, Monitor(FS, leads=len(names)), {})


def logged(samples, names=NAMES, *, json=False, first_sample=0):
    stream = io.StringIO()
    log = event_log(stream, "two", names, FS, json=json, beats=False)
    Run(Monitor(FS, leads=len(names)), [log], first_sample=first_sample).to_end([samples])
    return stream.getvalue().splitlines()


def test_text_names_the_leads_and_the_one_that_drops_out(samples):
    lines = logged(samples, ("II", "V\x1b1"), first_sample=100 * FS)
    assert lines[:3] == [
        "two: leads II and V?1, 250 Hz",
        " 0:02:00.00  ** lead V?1 lost (missing)",
        " 0:02:12.00  ** lead V?1 restored, after 0:00:12.00",
    ]
    assert "  lead II      0:01:00.00 readable (100.0%)" in lines
    assert "  lead V?1     0:00:48.00 readable (80.0%)" in lines


def test_a_noisy_lead_gets_few_lines_but_its_long_rare_and_last_drop_outs_are_told():
    stream = io.StringIO()
    log = TextLog(stream, "title", NAMES, beats=False)
    flickers = [(start, start + 5) for start in range(0, 1000, 10)]
    for start, end in [*flickers, (1200, 1800), (1860, 1865), (7200, 7205)]:
        log.write(np.empty(0), [LeadLost(1, start, 0, "noise"), LeadRestored(1, end, 0)])
    log.write(np.empty(0), [LeadLost(0, 7230, 0, "flat"), LeadLost(1, 7260, 0, "flat")])
    log.finish(Monitor(FS, leads=2).summary)
    text = stream.getvalue()
    told = re.findall(r"(\S+)\.00  \*\* lead V1 lost \(", text)
    assert told == ["0:00:00", "0:00:10", "0:00:20", "0:20:00", "2:00:00", "2:01:00"]
    assert text.count("restored") == 5 and text.count("are not listed") == 1
    assert "lead II lost (flat)" in text


def test_json_has_the_number_and_name_of_a_lead_and_adds_nothing_for_one_lead(samples):
    lines = [json.loads(line) for line in logged(samples, json=True)]
    changes = [line for line in lines if line["type"].startswith("lead_")]
    assert [(line["lead"], line["lead_name"], line["time"]) for line in changes] == [
        (1, "V1", 20),
        (1, "V1", 32),
    ]
    assert (lines[-1]["lead"], lines[-1]["leads_used"]) == ("II", ["II", "V1"])
    assert lines[-1]["lead_readable_time"] == pytest.approx([60, 48])
    alone = json.loads(logged(samples[:, 0], ("II",), json=True)[-1])
    assert [name for name in alone if "lead" in name] == ["lead"]


def test_saved_results_name_the_leads_and_a_drop_out_is_not_annotated_as_noise(samples, tmp_path):
    result = analyzed(samples)
    result.save(tmp_path)
    summary = json.loads((tmp_path / "two.summary.json").read_text())
    assert (summary["lead"], summary["leads_used"]) == ("II", ["II", "V1"])
    assert "~" not in wfdb.rdann(str(tmp_path / "two"), "holter").symbol
    save_table([Outcome("two", result.summary, ("=II", "V1"))], tmp_path)
    (row,) = csv.DictReader((tmp_path / "batch.csv").read_text().splitlines())
    assert (row["leads_used"], row["lead_readable_time"]) == ("'=II, V1", "60.00, 48.00")
    assert "lead V1      0:00:48.00" in str(pickle.loads(pickle.dumps(result)))


def test_the_background_queue_keeps_the_columns(samples):
    class Collector:
        wants_beats = False
        blocks = []  # noqa: RUF012

        def write(self, block, events):
            self.blocks.append(block)

        def finish(self, summary):
            pass

    queue = Background(Collector(), pytest.fail, needs_samples=True)
    Run(Monitor(FS, leads=2), [queue]).to_end(np.array_split(samples, 7))
    np.testing.assert_array_equal(np.concatenate(Collector.blocks), samples)


def symptom_strip(samples, tmp_path, names=NAMES):
    """The page, and the first row of a strip that spans 17 to 24 s."""
    result = analyzed(samples, names)
    result = holter.analyze(replace(result._source(), symptoms=(22.5,)))
    page = result.report(tmp_path / "r.html").read_text(encoding="utf-8")
    return page, re.search(r'<figure id="symptom1">.*?</svg>', page)[0]


def test_a_strip_stacks_the_leads_and_shades_only_the_lost_one(samples, tmp_path):
    page, strip = symptom_strip(samples, tmp_path, ("II", "<i>V1"))
    assert "<i>" not in page
    assert re.search(r"V1 readable</dt><dd><b>80.0 %</b><small>48 s; 1 drop-out<", page)
    assert re.findall(r'class="name">(.*?)<', strip) == ["II", "&lt;i&gt;V1"]
    first, second = (
        tuple(map(int, paper)) for paper in re.findall(r'#paper(\d+)" y="(\d+)', strip)
    )
    assert second[1] == sum(first) and f'id="paper{second[0]}"' in page
    # At 250 units a second, the loss begins 3 s into the row, which has a margin of 100.
    assert re.findall(r'class="out" d="M(\d+) (\d+)h(\d+)', strip) == [
        ("850", str(second[1]), "1000")
    ]


def test_a_tall_lead_does_not_shrink_the_other(samples, tmp_path):
    heights = np.nanmax(samples, axis=0) - np.nanmin(samples, axis=0)
    _, strip = symptom_strip(samples / heights * (1, 7), tmp_path)
    assert "25 mm/s, II 10 mm/mV; V1 5 mm/mV" in strip
    assert re.findall(r"h15v-(\d+)h50", strip) == ["100", "50"]


def test_a_lead_without_calibration_is_not_drawn_as_millivolts(samples, tmp_path):
    units, gains = ["mV", "adu"], (1, 1000)
    signal = samples[: 12 * FS] * gains
    wfdb.wrsamp("mixed", FS, units, list(NAMES), signal, fmt=["16"] * 2, write_dir=str(tmp_path))
    result = holter.analyze(holter.read(tmp_path / "mixed", lead=list(NAMES)))
    page = result.report(tmp_path / "r.html").read_text(encoding="utf-8")
    assert "II 10 mm/mV; V1 uncalibrated amplitude" in page
    figure = result.plot()
    pyplot.close(figure)
    assert [axes.get_ylabel() for axes in figure.axes] == ["II (mV)", "V1 (uncalibrated)"]


def test_the_plot_has_named_axes_for_each_lead(samples):
    figure = analyzed(samples, ("II", r"$\V1$")).plot(15, 25)
    figure.canvas.draw()
    pyplot.close(figure)
    assert [axes.get_ylabel() for axes in figure.axes] == ["II (mV)", r"$\V1$ (mV)"]
    for lead, axes in enumerate(figure.axes):
        np.testing.assert_array_equal(axes.lines[0].get_ydata(), samples[15 * FS : 25 * FS, lead])
        assert axes.get_xlim() == (15, 25)
        assert (" unreadable" in [text.get_text() for text in axes.texts]) == (lead == 1)


def screen(samples, names, width, height):
    monitor = Monitor(FS, leads=len(names))
    canvas = Canvas(width, height, unicode=False, colour=False)
    layout = Layout(StreamInfo("two", names, lambda: ""), options_of(monitor), intervals=False)
    layout.draw(canvas, state_after(monitor, samples, names))
    return [re.sub(r"\x1b\[[\d;]*m", "", line) for line in canvas.lines()]


def test_the_screen_says_at_every_size_that_a_lead_is_out(samples):
    for width in (30, 52, 80, 400):
        for height in (*range(1, 25), 100):
            text = "".join(screen(samples[: 22 * FS], NAMES, width, height))
            assert "NO AF" in text and ("V1 out" in text or "lead out" in text)
    lines = screen(samples[: 40 * FS], NAMES, 80, 24)
    assert [line[:3] for line in lines if line[:3] in ("II ", "V1 ")] == ["II ", "V1 "]
    assert " out" not in "".join(lines)


def test_a_screen_with_room_for_one_lead_shows_the_readable_one(samples):
    lines = screen(samples[: 25 * FS, ::-1], ("V1", "II"), 40, 9)
    assert [line[:3] for line in lines if line[:3] in ("II ", "V1 ")] == ["II "]
