"""The review page in a real browser, used as a reader would use it."""

import os
import re
import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from holter.cli import main
from tests.review.helpers import PATIENT, WAIT_S, running, write_ecg, write_intervals

MARKUP = "<img src=x onerror=alert(1)>"
SCRIPT = "</textarea><script>alert(2)</script>"
VT = "ventricular tachycardia ("  # as the headline has it
BEATS = len(list(PATIENT.beats()))


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        give_up = pytest.fail if os.environ.get("HOLTER_REQUIRE_BROWSER") else pytest.skip
        give_up("needs chromium on PATH")
    expect.set_options(timeout=1000 * WAIT_S / 3)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def open_tab(browser):
    """No tab may fetch from elsewhere, show an alert or log an error of its own."""
    context = browser.new_context(viewport={"width": 1366, "height": 660})
    problems, asked, served = [], set(), set()

    def on_console(message):
        # A conflict and a killed server are part of the tests. A kill shows in several ways.
        if message.type == "error" and not re.search("409|net::ERR_", message.text):
            problems.append(message.text)

    context.on("console", on_console)
    context.on("weberror", lambda error: problems.append(error.error))
    context.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
    context.on("request", lambda request: asked.add(urlsplit(request.url).netloc))

    def open_(server):
        served.add(urlsplit(server.address).netloc)
        page = context.new_page()
        page.goto(server.address)
        expect(page.locator("#status")).to_contain_text("?")
        page.wait_for_selector("#strip[data-start]")
        return page

    yield open_
    context.close()
    assert not problems
    assert asked == served


@pytest.fixture
def ecg(tmp_path):
    return write_ecg(tmp_path / "ecg.txt")


@pytest.fixture
def server(ecg):
    with running("review", *ecg) as served:
        yield served


def press(page, *keys, **texts):
    """Press some keys, and wait until the element with each id holds its text."""
    for key in keys:
        page.keyboard.press(key)
    for name, text in texts.items():
        expect(page.locator(f"#{name.replace('_', '-')}")).to_contain_text(text)


def go_to(page, seconds):
    press(page, "g")
    expect(page.locator("#go-time")).to_be_focused()
    page.keyboard.type(str(seconds))
    press(page, "Enter", target=f"0:{seconds // 60:02.0f}:{seconds % 60 // 1:02.0f}")


def figure(page, name):
    return page.locator(f"#figures dt:text-is('{name}') + dd")


def write_note(page, field, text):
    press(page, "4")
    expect(page.locator("#notes input").first).to_be_focused()
    page.fill(f"[name={field}]", text)
    press(page, "Escape")


def open_report(page):
    with page.context.expect_page() as opened:
        press(page, "r")
    opened.value.wait_for_selector("h1")
    opened.value.wait_for_load_state()
    return opened.value


def test_edits_survive_a_kill_and_reach_the_report(open_tab, server, ecg, tmp_path):
    recording = ecg[0].read_bytes()
    page = open_tab(server)
    assert VT in server.ask("report")[1]
    press(page, "1", "k", target="VT", headline=VT)
    press(page, target=re.compile("at 0:00:(39|40)"))
    press(page, "x", status="reject VT")
    expect(page.locator("#headline")).not_to_contain_text(VT)
    expect(figure(page, "V")).to_have_text("0")

    press(page, "2", target="shape #1")
    size = re.search(r"(\d+) beats", page.inner_text("#target"))[1]
    assert 60 < int(size) <= 85  # There are 84 s of sinus rhythm at 60 bpm.
    press(page, "v", status=f"label {size} beats V")
    expect(figure(page, "V")).to_have_text(re.compile(rf"^{size}\b"))
    press(page, "u", status="Undone")
    expect(figure(page, "V")).to_have_text("0")
    write_note(page, "conclusion", "Only an artefact.")
    press(page, saved="2 edits")

    server.process.kill()
    press(page, status="holter has stopped")
    with running("review", *ecg) as again:
        page = open_tab(again)
        press(page, saved="2 edits", headline="Reviewed")
        expect(page.locator(".finding.rejected")).to_contain_text("VT")
        shown = open_report(page).inner_text("body")
    assert "Only an artefact." in shown and VT not in shown

    (edits,) = tmp_path.glob("*.edits.jsonl")
    report = tmp_path / "report.html"
    assert main(["report", *map(str, ecg), "--edits", str(edits), "-o", str(report)]) == 0
    page = page.context.new_page()
    page.set_content(report.read_text("utf-8"))
    assert page.inner_text("body") == shown
    assert ecg[0].read_bytes() == recording


def test_two_tabs_cannot_overwrite_each_other(open_tab, server):
    first, second = open_tab(server), open_tab(server)
    # The second tab is kept from hearing of the first one's edits.
    second.route("**/progress?*", lambda route: route.fulfill(json={"revision": 0}))
    press(first, "x", status="reject VT")
    press(second, "y", status="another tab")
    expect(second.locator(".finding.rejected")).to_contain_text("VT")
    assert server.get("state")["edits"] == 1

    write_note(first, "diary", "dizzy")
    press(first, saved="2 edits")
    write_note(second, "diary", "asleep")
    for tab in (second, first):
        expect(tab.locator("[name=diary]")).to_have_value("dizzy\nasleep")


@pytest.mark.skipif(os.name == "nt", reason="the file's name is not allowed")
def test_typed_text_and_the_files_name_stay_text(open_tab, tmp_path):
    with running("review", *write_ecg(tmp_path / f"{MARKUP}.txt")) as server:
        page = open_tab(server)
        write_note(page, "patient_name", MARKUP)
        write_note(page, "conclusion", SCRIPT)
        press(page, name=MARKUP, saved=f"2 edits saved in {MARKUP}")
        page.reload()
        expect(page.locator("[name=conclusion]")).to_have_value(SCRIPT)
        report = open_report(page)
        text = report.inner_text("body")
        assert SCRIPT in text and text.count(MARKUP) >= 2
        assert page.locator("img").count() == report.locator("img, script").count() == 0


def test_the_keys_are_listed_and_correct_beats_and_stretches(open_tab, server):
    page = open_tab(server)
    press(page, "?", keys="Undo")
    expect(page.locator("#help")).to_be_visible()
    press(page, "Escape")
    expect(page.locator("#help")).to_be_hidden()

    beats = int(figure(page, "Beats").inner_text())
    assert beats == pytest.approx(BEATS, abs=2)
    go_to(page, 20.5)
    press(page, "ArrowRight", target="N beat")
    press(page, "d", status="delete 1 beat")
    expect(figure(page, "Beats")).to_have_text(str(beats - 1))
    press(page, "a", status="add a beat")
    expect(figure(page, "Beats")).to_have_text(str(beats))

    go_to(page, 60.5)
    press(page, "Shift+End", "m", mark_title="29.5 s")
    press(page, "f", status="mark flutter", findings=re.compile("flutter", re.I))
    (flutter,) = (each for each in server.get("state")["findings"] if each["kind"] == "flutter")
    assert (flutter["start"], flutter["end"]) == pytest.approx((60.5, 90), abs=0.01)


def test_a_box_on_the_rr_plot_picks_the_early_beat_of_an_rr_file(open_tab, tmp_path):
    with running("review", *write_intervals(tmp_path / "rr.txt")) as server:
        page = open_tab(server)
        press(page, scale="no ECG")
        # The box begins around early beats, and one beat here is early.
        press(page, "3", group_title=re.compile(r"\b1 beat\b"))
        press(page, "n", status="label 1 beat N")
        expect(figure(page, "Early")).to_have_text("0")
        plot = page.locator("#plot").bounding_box()
        page.mouse.move(plot["x"] + 2, plot["y"] + 2)
        page.mouse.down()
        page.mouse.move(plot["x"] + plot["width"] - 2, plot["y"] + plot["height"] - 2)
        page.mouse.up()
        press(page, group_title="199 beats")  # Those with an interval on each side


def test_the_live_page_follows_pauses_and_looks_back(open_tab, tmp_path):
    ecg = write_ecg(tmp_path / "ecg.txt")
    ecg[0].write_text(ecg[0].read_text() * 10)
    with running("replay", *ecg, "--web", "--speed", 15) as server:
        page = open_tab(server)
        strip = page.locator("#strip")

        def wait_for_more_signal():
            length = figure(page, "Length")
            expect(length).not_to_have_text(length.inner_text())

        press(page, target="Live", findings="VT", live="bpm")
        expect(strip).not_to_have_attribute("data-start", strip.get_attribute("data-start"))
        press(page, "Space", target="Paused")
        press(page, "Home")
        expect(strip).to_have_attribute("data-start", "0")
        wait_for_more_signal()
        assert strip.get_attribute("data-start") == "0"
        press(page, "Space", target="Live")
        expect(strip).not_to_have_attribute("data-start", "0")
        server.process.kill()
        press(page, live="Not connected")
