import gzip
import io
import sys
import tracemalloc
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from holter.formats import InputError, text

WAVE = np.round(np.sin(np.arange(1000) / 7) * 1.5, 3)
START = datetime(2024, 3, 25, 23, 59, 58)
FUZZ = settings(max_examples=60, deadline=None, derandomize=True, database=None)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    file = tmp_path_factory.mktemp("text") / "ecg.csv"

    def load(content, lead=None, fs=None, rr=False):
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        if rr:
            recording = text.open_intervals(file, lead)
            return recording, np.concatenate(list(recording.read(0, None)))
        recording = text.open_lead(file, lead, fs)
        return recording, np.concatenate(list(recording.blocks()))

    return load


def rows(form, values=WAVE):
    return "".join(
        form.format(i=i, t=i / 250, ms=i * 4, v=v, at=START + timedelta(seconds=i / 250)) + "\n"
        for i, v in enumerate(values)
    )


CLEAN = "time,ecg\n" + rows("{t},{v}")
RATE = "# Sampling Rate (Hz):= 250\n"
FORMS = {
    "clean": CLEAN,
    "bare": rows("{t},{v}"),
    "bare ms": rows("{ms}  {v}"),
    "counter": "n\tt (ms)\tresp\tECG\n" + rows("{i}\t{ms}\t7\t{v}"),
    "bare counter": RATE + rows("{i},{v}"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "one column of commas": RATE + rows("{v}").replace(".", ","),
    "quoted": '"time","ecg"\n' + rows('"{t}","{v}"'),
    "title and blanks": "Bench test 3\n\n" + CLEAN.replace("\n", "\n,\n\n"),
    "units row": CLEAN.replace("\n", "\ns,mV\n", 1),
    "cut short": CLEAN + "4.0",
    "cut in a number": CLEAN + "4.0,-",
    "one line": RATE + ",".join(map(str, WAVE)),
    "list": RATE + str(WAVE.tolist()),
    "one spaced line": RATE + " ".join(map(str, WAVE)) + "\n",
    "iso": rows("{at:%Y-%m-%dT%H:%M:%S.%f},{v}"),
    "past midnight": rows("{at:%H:%M:%S.%f},{v}"),
    "american": rows("{at:%m/%d/%Y %I:%M:%S.%f %p},{v}"),
    "whole seconds": rows("{at:%H:%M:%S},{v}"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "bom": CLEAN.encode("utf-8-sig"),
    "code page": ("Größe\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_samples(load, form):
    recording, samples = load(FORMS[form])
    assert recording.fs == 250
    np.testing.assert_array_equal(samples, WAVE)


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FORMS["gzip"])))
    recording = text.open_lead(Path("-"), None, None)
    np.testing.assert_array_equal(next(recording.blocks(1, 1)), WAVE[250:500])


def test_the_start_comes_from_the_time_column(load):
    assert load(FORMS["iso"])[0].start_time == load(FORMS["american"])[0].start_time == START
    assert load(FORMS["past midnight"])[0].start_clock == time(23, 59, 58)
    unix = "".join(f"{1_700_000_000_000 + 4 * i},{v}\n" for i, v in enumerate(WAVE))
    assert load(unix)[0].start_time == datetime(2023, 11, 14, 22, 13, 20)


def test_lead_off_and_blank_cells_keep_their_place(load):
    np.testing.assert_array_equal(load("!\n5\n!\n7\n", fs=250)[1], [np.nan, 5, np.nan, 7])
    np.testing.assert_array_equal(load("t,v\n0,1\n.01,\n.02,3\n")[1], [1, np.nan, 3])


@pytest.mark.parametrize("mark", ".,")
def test_apple_watch_export_is_read_without_name_or_birth_date(load, mark):
    head = (
        "Name,Ada Quill\nDate of Birth,4 May 1961\nRecorded Date,2024-03-25 10:00:00 +0100\n"
        f"Sample Rate,512{mark}4 hertz\n\nLead,Lead I\nUnit,µV\n\n"
    )
    recording, samples = load(head + rows("{v}").replace(".", mark))
    assert (recording.fs, recording.unit) == (512.4, "uV")
    np.testing.assert_array_equal(samples, WAVE)
    assert "Quill" not in repr(recording) and "1961" not in repr(recording)


@pytest.mark.parametrize("title", ["Ada Quill", "Name,Ada Quill", "Quill, Ada"])
@pytest.mark.parametrize("form", ["{v}", "{t},{v}", "{t} {v}"])
def test_a_title_is_not_a_lead_name(load, title, form):
    shown = repr(load(title + "\n" + rows(form), fs=250)[0])
    assert "Quill" not in shown and "Ada" not in shown


def table_with_times(times):
    return "time (s),ecg\n" + "".join(f"{t:.6f},{i % 7}\n" for i, t in enumerate(times))


@FUZZ
@given(
    st.sampled_from([128, 250, 360, 500, 1000]),
    st.sampled_from(["exact", "ms", "coarse", "packets", "jitter", "stall", "bursts"]),
    st.sampled_from([0, 2, 30]),
    st.integers(0, 999),
)
def test_rate_and_gap_are_measured_from_imprecise_timestamps(load, fs, kind, gap, seed):
    index = np.arange(6000)
    times = index / fs + (index >= 3000) * gap
    if kind == "ms":
        times = times.round(3)
    elif kind == "coarse":
        times = np.floor(times * 64 + seed / 1000) / 64
    elif kind == "packets":
        times = times[index // 20 * 20]
    elif kind == "jitter":
        times = np.maximum.accumulate(times + np.random.default_rng(seed).exponential(0.004, 6000))
    elif kind == "bursts":
        times = times[index // 30 * 30] + index % 30 * 2e-5
    elif kind == "stall":
        times[seed + 100 : seed + 300] = times[seed + 300]
    recording, samples = load(table_with_times(times))
    assert recording.fs == pytest.approx(fs, rel=0.003)
    assert np.isnan(samples).sum() == pytest.approx(gap * fs, rel=0.01)


def test_one_lost_row_is_one_missing_sample_from_any_start(load):
    recording, samples = load(table_with_times(np.delete(np.arange(1000) / 250, 400)))
    assert np.flatnonzero(np.isnan(samples)).tolist() == [400]
    for first in (399, 400, 401):
        part = np.concatenate(list(recording.blocks(first / 250, 1)))
        np.testing.assert_array_equal(part, samples[first : first + 250])


REFUSED = {
    "fs=": rows("{i},{v}"),
    "told from time": "time,ecg\n" + rows("{i},{v}"),
    "line 1002: time goes backwards": CLEAN + "1,1\n",
    "line 1002: time jumps": CLEAN + "1e9,1\n",
    "line 1002: ecg is not a number": CLEAN + "4,oops\n",
    "line 2: ecg is not a number": CLEAN.replace("0.0,0.0", "0.0,#REF!", 1),
    "line 1002 has 3 cells": CLEAN + "4,1,2\n",
    "line 1002 is longer": CLEAN + "1" * 70000 + "\n",
    "header says 500": "fs=500\n" + CLEAN,
    "decimal comma": "512,300\n498,310\n530,290\n" * 9,
    "limit is 256": ("1," * 300 + "1\n") * 3,
    "within 500 lines": "words\n" * 600 + CLEAN,
    "no numbers": "",
    "protocol=": bytes(range(256)),
    "picture": b"\x89PNG\r\n",
    "damaged gzip": FORMS["gzip"][:-30],
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_cause(load, message):
    with pytest.raises(InputError, match=message):
        load(REFUSED[message])


@pytest.mark.parametrize(
    "content",
    [
        "812\n790\n1005\n830\n801\n",
        "0.812 0.790 1.005 0.830 0.801",
        "812,790,1005,830,801\n",
        "RR\n0,812\n0,790\n1,005\n0,830\n0,801\n",
        'time,hr,rr\n1,70,812\n2,70,"790,1005"\n3,71,\n4,70,830 801\n',
        "Phone timestamp;RR-interval [ms]\n"
        + "".join(
            f"2024-03-25T10:00:0{i}.000;{rr}\n" for i, rr in enumerate([812, 790, 1005, 830, 801])
        ),
    ],
)
def test_every_form_gives_the_same_intervals(load, content):
    np.testing.assert_allclose(load(content, rr=True)[1], [0.812, 0.79, 1.005, 0.83, 0.801])


def test_beat_times_and_samples_are_not_intervals(load):
    with pytest.raises(InputError, match="beat times"):
        load(rows("{v}", np.arange(1, 99) * 0.8), rr=True)
    with pytest.raises(InputError, match="samples"):
        load(rows("{v}", np.round(WAVE * 100 + 512)), rr=True)


@FUZZ
@given(
    st.lists(st.sampled_from([*'019,;.-:e"!# \t\n\n\n', "time", "rr", "12:00:01", "1e308"])),
    st.booleans(),
)
def test_any_text_is_read_or_refused_in_one_line(load, pieces, rr):
    try:
        assert not np.isinf(load("".join(pieces), fs=250, rr=rr)[1]).any()
    except InputError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize("mark", "\n,")
def test_memory_does_not_grow_with_the_file(tmp_path, mark):
    peaks = []
    for repeats in (100, 200):
        file = tmp_path / "long.txt"
        file.write_text((mark.join(f"{v:.8f}" for v in WAVE) + mark) * repeats)
        tracemalloc.start()
        assert text.open_lead(file, None, 250).length == 1000 * repeats
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 4e5


def test_real_captures(data):
    file = data / "captures" / "biosppy.txt"
    recording = text.open_lead(file, None, None)
    assert (recording.fs, recording.lead) == (1000, "ECG")
    np.testing.assert_array_equal(np.concatenate(list(recording.blocks())), np.loadtxt(file))
    with pytest.raises(InputError, match="samples"):
        text.open_intervals(file, None)
    file = data / "captures" / "ad8232-no-ecg.csv"
    times = np.loadtxt(file, delimiter=",", skiprows=1)[:, 0]
    recording = text.open_lead(file, None, None)
    assert recording.length == len(times)
    assert recording.fs == pytest.approx(1 / np.diff(times).mean(), rel=0.002)
