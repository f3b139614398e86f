import json
import re
import struct
import sys
import zlib
from collections import Counter
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

pytest.importorskip("skimage")

from PIL import Image, ImageDraw

from bench.paper import Style, draw_strip
from bench.pictures import run_engine, score_record
from holter.cli import main
from holter.formats import InputError, open_recording
from holter.formats.picture.options import PictureOptions

FS = 500
BEATS = 0.5 + 0.8 * np.arange(12)


def waves(beats=BEATS):
    """R waves of 1.2 mV, each with a P and a T wave."""
    since = np.arange(10 * FS)[:, None] / FS - beats
    humps = ((1.2, 0, 0.012), (0.15, -0.16, 0.025), (0.3, 0.25, 0.05))
    return sum(mv * np.exp(-0.5 * ((since - at) / s) ** 2).sum(axis=1) for mv, at, s in humps)


def drawn(folder, beats=BEATS, **style):
    file = folder / "strip.png"
    draw_strip(file, waves(beats), FS, Style(**style))
    return file


def intervals(recording):
    return np.diff(run_engine(next(recording.blocks()), recording.fs)[0])


@pytest.fixture(scope="module")
def strip(tmp_path_factory):
    return drawn(tmp_path_factory.mktemp("paper"), per_mm=4.5)


@pytest.mark.parametrize(
    "style",
    [
        {"grid": "grey", "degrees": 5, "labelled": True},
        {"grid": "orange", "dotted": True, "degrees": -3, "jpeg_quality": 50},
        {"squares": (5,), "pen_mm": 0.2},
        {"squares": (1,), "blur": 0.5},
    ],
)
def test_time_and_millivolts_come_from_the_grid(tmp_path, style):
    beats = BEATS if style.get("squares") != (5,) else BEATS[0] + 0.6 * np.arange(16)
    recording = open_recording(drawn(tmp_path, beats, **style))
    assert intervals(recording) == pytest.approx(np.diff(beats), abs=0.01)
    assert recording.unit == "mV"
    assert np.ptp(next(recording.blocks())) == pytest.approx(1.2, abs=0.15)


def test_squares_that_could_be_either_size_are_refused(tmp_path):
    # Ten squares a beat is 30 or 150 a minute.
    with pytest.raises(InputError, match="give seconds="):
        open_recording(drawn(tmp_path, 0.5 + 2.0 * np.arange(5), squares=(5,)))


def test_seconds_gives_the_time_scale_without_a_grid(tmp_path):
    file = drawn(tmp_path, grid=None)
    with pytest.raises(InputError, match="give seconds="):
        open_recording(file)
    recording = open_recording(file, seconds=10)
    assert intervals(recording) == pytest.approx(np.diff(BEATS), abs=0.01)
    assert recording.millivolts is None


def test_a_dark_table_around_the_paper_is_not_ink(strip, tmp_path):
    tilted = Image.open(strip).rotate(1.5, Image.Resampling.BICUBIC, expand=True, fillcolor="black")
    tilted.save(file := tmp_path / "table.jpg")
    assert intervals(open_recording(file)) == pytest.approx(np.diff(BEATS), abs=0.01)


def test_paper_speed_sets_the_time_scale(strip):
    recording = open_recording(strip, paper_speed=50)
    assert recording.length / recording.fs == pytest.approx(5, abs=0.03)


@pytest.mark.parametrize("kind", ["L", "P", "CMYK", "alpha", "16 bits", "turned"])
def test_every_colour_mode_and_orientation_is_read(strip, tmp_path, kind):
    image, file = Image.open(strip).convert("RGB"), tmp_path / "no-extension"
    grey = np.asarray(image.convert("L"))
    if kind == "turned":
        exif = Image.Exif()
        exif[0x0112] = 6
        image.rotate(90, expand=True).save(file, "JPEG", exif=exif)
    elif kind == "alpha":
        Image.fromarray(np.dstack([0 * grey, 255 - grey])).save(file, "PNG")
    elif kind == "16 bits":
        Image.fromarray(grey.astype(np.uint16) * 257).save(file, "PNG")
    else:
        image.convert(kind).save(file, "JPEG" if kind == "CMYK" else "PNG")
    recording = open_recording(file)
    assert intervals(recording) == pytest.approx(np.diff(BEATS), abs=0.01)
    assert next(recording.blocks()).max() > 0.9


def test_a_page_is_refused_with_crops_that_work(tmp_path):
    rhythms = [BEATS, 0.5 + np.arange(10.0)]
    rows = [np.asarray(Image.open(drawn(tmp_path, beats))) for beats in rhythms]
    Image.fromarray(np.vstack(rows)).save(page := tmp_path / "page.png")
    with pytest.raises(InputError, match="2 rows") as refusal:
        open_recording(page)
    crops = [*re.findall(r"crop='(\S+)'", str(refusal.value)), "0,50%,100%,100%"]
    for crop, beats in zip(crops, [*rhythms, rhythms[1]], strict=True):
        assert intervals(open_recording(page, crop=crop)) == pytest.approx(np.diff(beats), abs=0.01)


@pytest.mark.parametrize("kind", ["blank", "grid", "noise", "print", "dot"])
def test_a_picture_without_a_trace_is_refused(strip, tmp_path, kind):
    image = Image.new("RGB", (1, 1) if kind == "dot" else (800, 200), "white")
    if kind == "grid":
        image = Image.open(strip).crop((0, 0, 1100, 50))
    elif kind == "noise":
        image = Image.fromarray(np.random.default_rng(0).integers(256, size=(200, 800), dtype="u1"))
    elif kind == "print":
        ImageDraw.Draw(image).text((5, 90), "Normal sinus rhythm " * 5, "black", font_size=18)
    image.save(file := tmp_path / "empty.png")
    with pytest.raises(InputError, match="no ECG trace"):
        open_recording(file, seconds=10)


def test_size_is_checked_before_decoding(strip, tmp_path):
    content = strip.read_bytes()
    header = b"IHDR" + struct.pack(">II", 20_000, 20_000) + content[24:29]
    file = tmp_path / "huge.png"
    file.write_bytes(content[:12] + header + struct.pack(">I", zlib.crc32(header)) + content[33:99])
    with pytest.raises(InputError, match="20000 x 20000 pixels, over the limit"):
        open_recording(file)


@given(st.sampled_from(["PNG", "JPEG"]), st.integers(8, 700), st.binary(max_size=6), st.booleans())
def test_damage_is_an_input_error(tmp_path_factory, kind, at, junk, cut):
    file = tmp_path_factory.getbasetemp() / "damaged"
    Image.linear_gradient("L").resize((120, 40)).save(file, kind)
    content = file.read_bytes()
    file.write_bytes(content[:at] + junk + (b"" if cut else content[at + len(junk) :]))
    with pytest.raises(InputError):
        open_recording(file)


@given(
    st.text() | st.lists(st.from_regex(r"\A-?\d{1,3}%?\Z"), min_size=4, max_size=4).map(",".join)
)
def test_a_crop_is_inside_the_picture_or_refused(crop):
    with suppress(InputError):
        left, top, right, bottom = PictureOptions(crop).box(600, 400)
        assert 0 <= left < right <= 600
        assert 0 <= top < bottom <= 400


def test_a_missing_library_is_named(strip, monkeypatch):
    monkeypatch.setitem(sys.modules, "skimage", None)
    with pytest.raises(InputError, match="pip install scikit-image"):
        open_recording(strip)


def test_picture_options_are_refused_for_other_files(tmp_path):
    (file := tmp_path / "ecg.csv").write_text("1\n2\n")
    with pytest.raises(InputError, match="not a PNG or JPEG"):
        open_recording(file, fs=250, seconds=10)


def test_analyze_gives_a_verdict_and_draws_over_the_picture(tmp_path):
    file = drawn(tmp_path, 0.6 + 1.2 * np.arange(8))
    assert main(["analyze", str(file), "--crop", "0,20,100%,100%", "--out", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "strip.summary.json").read_text())
    assert (summary["beats"], summary["verdict"]) == (8, "no_af")
    overlay = np.asarray(Image.open(tmp_path / "strip.trace.png"))
    under_trace = np.asarray(Image.open(file))[(overlay == (0, 0x60, 0xFF)).all(axis=2)]
    assert np.mean(under_trace[:, 0] < 160) > 0.7  # the overlay's pen is a little wider


def test_strips_drawn_from_real_records(data):
    records = (data / "test/mitdb" / name for name in ("100", "106", "119", "202", "221"))
    counts = sum((score_record(record, 7, 1)[0] for record in records), Counter())
    assert counts["found"] >= 0.98 * counts["beats"] > 0
    assert counts["false"] <= 1
    assert counts["close"] >= 0.9 * counts["intervals"]


@pytest.mark.parametrize(
    ("name", "crop", "beats"),
    [
        ("strip-render.png", None, 7),
        ("strip-scan.png", None, 8),
        ("page-sinus.jpg", "0,193,862,317", 13),
    ],
)
def test_real_pictures(data, name, crop, beats):
    if not (file := data / "images" / name).exists():
        pytest.skip(f"needs images/{name}")
    rr = intervals(open_recording(file, crop=crop))
    assert len(rr) + 1 == beats  # counted on the picture
    if crop:
        assert 60 / rr.mean() == pytest.approx(80, abs=2)  # printed on the page
