import html
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import time

import edfio
import numpy as np
import pytest
import wfdb

import holter
from holter.cli import main
from holter.engine import Episode, RhythmSpan
from holter.outputs.reader_notes import ReaderNotes
from holter.outputs.report import render_report

# The report allows no scripts, so this one is added to a copy that lacks the security policy.
MEASURING_SCRIPT = """<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const mm = (element) => element.getBoundingClientRect().width * 25.4 / 96;
document.body.textContent = JSON.stringify({
  title: document.querySelector("h1").textContent,
  injected: all("i").length,
  paper: all("figure use").map(mm),
  dead: all("a").filter((a) => !document.querySelector(a.hash + " .trace")).length,
  links: all("#episodes a").length,
  widest: Math.max(...all("table").map(mm)),
  overflow: document.documentElement.scrollWidth - innerWidth,
});
</script>"""


def report(tmp_path, *arguments):
    assert main(["report", *map(str, arguments), "-o", str(tmp_path / "r.html")]) == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert set(re.findall(r'href="#(.*?)"', page)) <= set(re.findall(r'id="(.*?)"', page))
    assert not re.search(r"<script|https?:|url\(|\bnan\b|\binf\b", page)
    return page


def tile(page, name):
    return re.search(f"<dt>{name}</dt><dd><b>(.*?)</b>", page)[1]


@pytest.fixture
def chromium(tmp_path):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("needs chromium on PATH")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --window-size=800,1000"
    )
    command = [program, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    return lambda *rest: (
        subprocess.run([*command, *rest], capture_output=True, check=True, timeout=120).stdout
    ).decode()


def measured(page, tmp_path, chromium):
    copy = tmp_path / "measured.html"
    copy.write_text(re.sub("<meta http-equiv.*?>", "", page) + MEASURING_SCRIPT, encoding="utf-8")
    body = re.search("<body>(.*)</body>", chromium("--dump-dom", copy.as_uri()), re.S)[1]
    return json.loads(html.unescape(body))


def test_rates_agree_with_the_reference_beats(data, tmp_path, capsys):
    page = report(tmp_path, data / "test/mitdb/100", "--json")
    notes = wfdb.rdann(str(data / "test/mitdb/100"), "atr")
    times = notes.sample[np.array(notes.symbol) != "+"] / 360
    rates = 8 * 60 / (times[8:] - times[:-8])
    for name, expected in (("Lowest rate", rates.min()), ("Highest rate", rates.max())):
        assert int(tile(page, name).split()[0]) == pytest.approx(expected, abs=1)
    assert "No AF found" in page
    assert json.loads(capsys.readouterr().out)["type"] == "summary"


def test_beat_times_get_tachograms(data, tmp_path):
    page = report(tmp_path, data / "test/afdb/04043", "--min-episode", "60")
    assert page.count('<figure id="af') == 4 < int(tile(page, "AF episodes"))
    assert "Tachogram" in page and "mm/s" not in page
    assert "shortest episode 60 s" in page


@pytest.mark.parametrize("value", ["0", "nan"])
def test_no_ecg_is_not_reported_as_no_af(tmp_path, value):
    (tmp_path / "flat.txt").write_text("0\n" + f"{value}\n" * 5000)
    page = report(tmp_path, tmp_path / "flat.txt", "--fs", 250)
    assert "No readable ECG" in page
    assert tile(page, "AF burden") == tile(page, "Pauses of 2 s or more") == "–"


def test_a_piped_strip_is_drawn_as_from_a_file(data, tmp_path):
    signal = wfdb.rdrecord(str(data / "test/mitdb/100"), sampto=3600).p_signal[:, 0]
    np.savetxt(tmp_path / "ten.txt", signal, "%.3f")
    page = report(tmp_path, tmp_path / "ten.txt", "--fs", 360)
    command = [sys.executable, "-m", "holter", "report", "-", "--fs", "360"]
    subprocess.run(command, input=(tmp_path / "ten.txt").read_bytes(), cwd=tmp_path, check=True)
    piped = (tmp_path / "stdin.html").read_text(encoding="utf-8")
    traces = re.findall('class="trace" d="(.*?)"', page)
    assert len(traces) == 3  # two rows, and its one early beat
    assert traces == re.findall('class="trace" d="(.*?)"', piped)


def test_the_input_is_never_overwritten(tmp_path, capsys):
    source = tmp_path / "rr.txt"
    source.write_text("0.8\n" * 50)
    assert main(["report", str(source), "--rr", "-o", str(source)]) == 2
    assert source.read_text() == "0.8\n" * 50
    assert "would be overwritten" in capsys.readouterr().err


def test_in_a_browser(data, tmp_path, chromium):
    signal = wfdb.rdrecord(str(data / "test/mitdb/221"), sampto=36000).p_signal[:, 0]
    source = tmp_path / "a&amp;b.edf"
    lead = edfio.EdfSignal(signal, 360, label="<i>ECG</i>", physical_dimension="mV")
    edfio.Edf([lead]).write(source)
    page = report(tmp_path, source)
    assert "&lt;i&gt;ECG" in page
    seen = measured(page, tmp_path, chromium)
    assert (seen["title"], seen["injected"]) == ("Holter report: a&amp;b", 0)
    assert (seen["links"], seen["dead"]) == (1, 0) and seen["overflow"] <= 0
    assert seen["paper"] and seen["paper"] == pytest.approx([185] * len(seen["paper"]), abs=0.3)


def test_a_readers_text_stays_text_and_within_the_page(tmp_path, chromium):
    result = holter.analyze_rr([0.8] * 100)
    notes = ReaderNotes(*["</dd></p><i>x</i><script>" + "W" * 2000] * 9)
    page = render_report(result._source(), result, 0, "", notes)
    seen = measured(page, tmp_path, chromium)
    assert seen["injected"] == 0 and seen["overflow"] <= 0


def test_printed_pages_are_numbered_and_the_first_has_the_conclusion(tmp_path, chromium):
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext on PATH")
    result = holter.analyze_rr([0.8] * 100)
    notes = ReaderNotes(indication="long " * 3000, diary="line\n" * 80, conclusion="All is well")
    page, pdf = tmp_path / "r.html", tmp_path / "r.pdf"
    page.write_text(render_report(result._source(), result, 0, "", notes), encoding="utf-8")
    chromium("--no-pdf-header-footer", f"--print-to-pdf={pdf}", page.as_uri())
    text = subprocess.run(["pdftotext", pdf, "-"], capture_output=True, check=True).stdout
    pages = text.decode().split("\f")[:-1]
    assert len(pages) > 2 and "All is well" in pages[0]
    assert all(f"Page {n} of {len(pages)}" in each for n, each in enumerate(pages, 1))


def test_long_lists_fit_the_paper_so_that_print_keeps_its_scale(tmp_path, chromium):
    result = holter.analyze_rr([0.8] * 100)
    starts = range(900_000, 1_100_000, 190)
    result = replace(
        result,
        rhythms=tuple(RhythmSpan("vt", start, start + 1500, 0, False) for start in starts),
        episodes=tuple(Episode(start, start + 1500, "signal_lost") for start in starts),
    )
    page = render_report(replace(result._source(), start_clock=time(12)), result, 0, "")
    assert "<td>d12 " in page
    assert measured(page, tmp_path, chromium)["widest"] < 185.3
