"""Tables as devices, apps and spreadsheets write them. The expected values are those written."""

import gzip
import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import holter
from holter.engine import interval_stream
from holter.formats import InputError, open_recording, rr_values

WAVE = np.round(np.sin(np.arange(1000) / 7) * 300).astype(int)
RR_MS = np.random.default_rng(1).integers(100, 140, 200) * 8
RR_MS[50:53] = 880  # True beats may repeat an interval.
ENDS_MS = np.cumsum(RR_MS)
START = datetime(2024, 3, 25, 23, 59, 58)
UNIX_MS = 1_700_000_000_000


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    file = tmp_path_factory.mktemp("exports") / "export.txt"

    def load(text, **options):
        file.write_text(text, encoding="utf-8")
        return open_recording(file, **options)

    return load


def rows(form):
    return "".join(
        form.format(i=i, t=i / 250, ns=7 * 10**17 + i * 4_000_000, v=v) + "\n"
        for i, v in enumerate(WAVE)
    )


def lines(*columns, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


LABCHART = "Interval=\t0.004 s\nChannelTitle=\tPulse\tECG\nRange=\t10.000 V\t2.000 mV\n"
LAYOUTS = {
    "trailing separator": ("timestamp [ns];ecg [uV]\n" + rows("{ns};{v};"), "ecg [uV]", "uV"),
    "labchart": (
        LABCHART + rows("{t}\t1\t{v}").replace("\n2.0\t", "\t#* up\n2.0\t"), "ECG", "mV",
    ),
    "labchart without times": (LABCHART + rows("1\t{v}"), "ECG", "mV"),
    "viatom": ("F-0-01,250,II,405.35," + ",".join(map(str, WAVE)), "II", "adu"),
    "padded rate": ("---\nFs:" + " " * 30 + "250\n---\n" + rows("{v}"), "column 1", "adu"),
    "period": ("Sampling interval: 4 ms\necg\n" + rows("{v}"), "ecg", "adu"),
    "unit in time cells": ("time,ecg\n" + rows("{t} s,{v}"), "ecg", "adu"),
    "bracketed units": ("time,ecg\n(s),(mV)\n" + rows("{t},{v}"), "ecg (mV)", "mV"),
    "one unit missing": ("time,ecg\ns,\n" + rows("{t},{v}"), "ecg", "adu"),
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_lead_and_its_rate_are_found(load, layout):
    text, lead, unit = LAYOUTS[layout]
    recording = load(text)
    assert (recording.fs, recording.lead, recording.unit) == (250, lead, unit)
    np.testing.assert_array_equal(recording.signal(), WAVE)


@pytest.mark.parametrize(
    "clock", [np.arange(1000) * 7692, np.arange(1000) // 73 * 561, np.arange(1000) * 4 % 64]
)
def test_a_clock_or_counter_is_never_a_lead(load, clock):
    assert load(lines(np.arange(1000) / 250, clock, WAVE)).leads == ("column 3",)
    with pytest.raises(InputError, match="no column of samples"):
        load(lines(np.arange(1000) / 250, clock))


def test_a_lone_column_of_times_is_refused(load):
    with pytest.raises(InputError, match="rising values"):
        load(rows("{ns}"), fs=250)


@pytest.mark.parametrize("day", [(3, 31), (10, 27)])
def test_summer_time_makes_no_gap(load, day):
    first = datetime(2024, *day, 0, 59, 58, tzinfo=UTC)
    zone = ZoneInfo("Europe/Berlin")
    times = [(first + timedelta(seconds=i / 250)).astimezone(zone) for i in range(1000)]
    recording = load("time,ecg\n" + lines(map(datetime.isoformat, times), WAVE))
    assert (recording.fs, recording.start_time) == (250, times[0].replace(tzinfo=None))
    np.testing.assert_array_equal(recording.signal(), WAVE)


@settings(max_examples=10, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 999), st.sampled_from([0, 146]))
def test_packets_that_step_back_give_the_rate_and_only_true_gaps(load, seed, lost):
    index = np.arange(7300)
    jitter = np.random.default_rng(seed).uniform(0, 0.06, 100)[index // 73]
    times = 1.7e9 + (index + lost * (index >= 3650)) / 130 + jitter
    recording = load("timestamp,ecg\n" + lines(times.round(4), np.resize(WAVE, 7300)))
    assert recording.fs == pytest.approx(130, rel=0.002)
    assert np.isnan(recording.signal()).sum() == pytest.approx(lost, rel=0.06)


@pytest.mark.parametrize("sidecar", ["sub-01/func/sub-01_task-a_physio.json", "task-a_physio.json"])
def test_a_bids_table_is_described_by_its_sidecar(tmp_path, sidecar):
    table = tmp_path / "sub-01/func/sub-01_task-a_physio.tsv.gz"
    table.parent.mkdir(parents=True)
    table.write_bytes(gzip.compress(lines(-WAVE, WAVE, delimiter="\t").encode()))
    about = {"SamplingFrequency": 130, "Columns": ["respiratory", "cardiac"]}
    (tmp_path / sidecar).write_text(json.dumps(about | {"cardiac": {"Units": "mV"}}))
    (tmp_path / "sub-01/task-b_physio.json").write_text('{"SamplingFrequency": 50}')
    recording = open_recording(table)
    assert (recording.fs, recording.lead, recording.unit) == (130, "cardiac", "mV")
    np.testing.assert_array_equal(recording.signal(), WAVE)


def test_a_header_without_rows_is_called_unfinished(load):
    with pytest.raises(InputError, match="export finished"):
        load("time,ecg\n")


def save_sheet(path, table):
    pytest.importorskip("python_calamine")
    book = pytest.importorskip("openpyxl").Workbook()
    for row in table:
        book.active.append(row)
    book.save(path)
    return path


def test_a_sheet_may_pass_midnight(tmp_path):
    table = [[START + timedelta(seconds=i / 250), int(v)] for i, v in enumerate(WAVE)]
    recording = open_recording(save_sheet(tmp_path / "a.xlsx", table))
    assert (recording.fs, recording.start_time) == (250, START)
    np.testing.assert_array_equal(recording.signal(), WAVE)


def test_blank_cells_of_one_column_keep_their_place(tmp_path, load):
    sheet = save_sheet(tmp_path / "a.xlsx", [["ecg"], [3], [None], [None], [0], [2]])
    for recording in (open_recording(sheet, fs=250), load('ecg\n3\n""\n""\n0\n2\n', fs=250)):
        np.testing.assert_array_equal(recording.signal(), [3, np.nan, np.nan, 0, 2])


def polled(step_ms):
    times = np.arange(ENDS_MS[0], ENDS_MS[-1] + step_ms, step_ms)
    return lines(UNIX_MS + times, RR_MS[np.searchsorted(ENDS_MS, times, "right") - 1])


def grouped(mark):
    return "".join(f"{rr:,}\n".replace(",", mark) for rr in RR_MS)


STAMPED = "time,rr\n" + lines(UNIX_MS + ENDS_MS, RR_MS)
STALLED_MS = np.where(abs(ENDS_MS - 60000) < 9000, 69000, ENDS_MS)
PADDED = "".join("0\n" * (rr // 200 - 1) + f"{rr}\n" for rr in RR_MS)
LISTS = {
    "stamped": (STAMPED, None),
    "stamped at the start": ("time,rr\n" + lines((ENDS_MS - RR_MS) / 1000, RR_MS), None),
    "stamped by the second": ("time (s),rr\n" + lines(ENDS_MS // 1000, RR_MS), None),
    "stamped by the half minute": ("time (s),rr\n" + lines(ENDS_MS // 30000 * 30, RR_MS), None),
    "stalled": ("time,rr\n" + lines(UNIX_MS + STALLED_MS, RR_MS), None),
    "polled": ("time,rr\n" + polled(200), "repeat an interval"),
    "polled slowly": ("time,rr\n" + polled(700), "repeat an interval"),
    "65535": (lines(np.insert(RR_MS, [9, 9, 80], 65535)), "no beat, left out: 3"),
    "zeros between beats": ("HRV\n" + PADDED, "no beat"),
    "movesense": ("Average,RRData\n" + lines(60000 // RR_MS, RR_MS), None),
    "beside a heart rate": (lines(60000 // RR_MS, RR_MS, delimiter=";"), None),
    "beside a count": ("rr_count;rr\n" + lines(RR_MS % 3 + 1, RR_MS, delimiter=";"), None),
    "total in one column": (lines(RR_MS) + "Total,120137\n", "line 201 has a label"),
    "total": (STAMPED + "Total,120137\n", "line 202 has a label"),
    "total in another language": (STAMPED + "Yhteensä,120137\n", "line 202 has a label"),
    "damaged first value": ("8l2\n" + lines(RR_MS), "line 1 is not an RR interval"),
    "thousands with a dot": (grouped("."), None),
    "thousands with a comma": (grouped(","), None),
    "thousands with a space": (grouped(" "), None),
    "thousands with a narrow space": (grouped("\u202f"), None),
}  # fmt: skip


@pytest.mark.parametrize("kind", LISTS)
def test_every_list_gives_the_same_intervals(load, kind):
    text, note = LISTS[kind]
    recording = load(text, rr=True)
    np.testing.assert_allclose(recording.signal(), RR_MS / 1000)
    assert [note in each for each in recording.notes[1:]] == ([True] if note else [])


@pytest.mark.parametrize("at", [0, 7])
def test_a_failed_formula_is_a_gap(load, at):
    recording = load("RR\n" + lines(np.insert(RR_MS.astype(object), at, "#DIV/0!")), rr=True)
    np.testing.assert_allclose(recording.signal(), np.insert(RR_MS / 1000, at, np.nan))
    assert f"line {at + 2} holds a spreadsheet's error" in recording.notes[1]


@pytest.mark.parametrize(("lost_s", "gap"), [(168, [168]), (30, [np.nan, 30]), (3, [np.nan, 3])])
def test_a_dropout_is_a_gap_and_keeps_the_time_of_day(load, lost_s, gap):
    ends = UNIX_MS + ENDS_MS + 1000 * lost_s * (np.arange(200) >= 100)
    recording = load("time,rr\n" + lines(ends, RR_MS), rr=True)
    rr = recording.signal()
    np.testing.assert_allclose(rr, np.insert(RR_MS / 1000, 100, gap))
    result = holter.analyze(recording)
    assert not result.rhythms
    assert sum(gap.end - gap.start for gap in result.gaps) == pytest.approx(lost_s, abs=0.01)
    span = datetime.fromisoformat(recording.clock_at(np.nansum(rr))) - recording.start_time
    assert span.total_seconds() == pytest.approx(ENDS_MS[-1] / 1000 + lost_s, abs=0.01)


@pytest.mark.parametrize(
    ("names", "form"),
    [
        ("time", "{:%d-%b-%y %H:%M:%S}"),
        ("time", "{:%B %d, %Y %I:%M:%S %p}"),
        ("time", "{:%a, %d %b %Y %H:%M:%S}"),
        ("date;time", "{0:%d.%m.%Y};{0:%H:%M:%S}"),
        ("time", "{1:.9f}"),
    ],
)
def test_the_start_is_read_from_any_kind_of_date(load, names, form):
    seconds = (ENDS_MS - ENDS_MS[0]) / 1000
    day = 45376 + 86398 / 86400  # START, as a spreadsheet counts it
    times = [form.format(START + timedelta(seconds=each), day + each / 86400) for each in seconds]
    recording = load(f"{names};rr\n" + lines(times, RR_MS, delimiter=";"), rr=True)
    assert recording.start_time == START
    np.testing.assert_allclose(recording.signal(), RR_MS / 1000)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be"])
def test_a_polar_file_may_be_in_utf_16(tmp_path, encoding):
    (tmp_path / "a.hrm").write_text("[Params]\nInterval=238\n[HRData]\n812\n790\n", encoding)
    assert open_recording(tmp_path / "a.hrm").signal().tolist() == [0.812, 0.79]


@pytest.mark.parametrize("rows_before", [0, 3000])
def test_a_point_may_separate_the_thousands_of_samples(load, rows_before):
    text = "ecg\n" + "998\n-12\n" * rows_before + "998\n1.024\n-1.100\n-12\n"
    assert load(text, fs=250).signal()[-4:].tolist() == [998, 1024, -1100, -12]


def test_the_reader_knows_which_intervals_the_engine_calls_pauses():
    assert rr_values.LONGEST_PAUSE_S == interval_stream.LONGEST_PAUSE_S
