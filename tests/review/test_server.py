"""Whom the review server answers, what it refuses, and when it does not start."""

import io
import json
import os
import socket
from pathlib import Path

import pytest

from firmware_sim import Heart, Segment
from holter.cli import main
from holter.review.server import listen
from tests.review.helpers import FS, WAIT_S, running, write_ecg, write_intervals

NOTE = {"edit": "note", "field": "diary", "text": "dizzy", "previous": ""}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("served")


@pytest.fixture(scope="module")
def served(folder):
    with running("review", *write_ecg(folder / "ecg.txt")) as server:
        yield server


@pytest.fixture
def server(served):
    """No test that shares the server may get an edit through."""
    yield served
    assert served.get("progress") == {"revision": 0}


@pytest.fixture
def refusal(capsys, monkeypatch):
    monkeypatch.setattr("holter.cli.review.wait_for_ctrl_c", lambda: pytest.fail("it started"))

    def line_of(*args):
        assert main(["review", *map(str, args), "--no-browser"]) == 2
        out, err = capsys.readouterr()
        assert not out and "Traceback" not in err
        return err.splitlines()[-1]

    return line_of


def test_only_the_whole_token_opens_anything(server):
    assert "<canvas" in server.ask("")[1]
    assert server.ask(server.root[:-1])[0] == 302
    for root in ("/", server.root[:-2] + "/", server.root[:-1] + "x/", "/%C3%A9%FF/"):
        for name in ("", "state", "main.js", "report"):
            status, text = server.ask(root + name)
            assert status == 403 and server.root[1:-1] not in text
        assert server.ask(root + "edit", json.dumps(NOTE))[0] == 403


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("Host", "other.example:{port}"),
        ("Host", "127.0.0.1.other.example:{port}"),
        ("Origin", "http://other.example"),
        ("Origin", "http://127.0.0.1:1"),
        ("Origin", "null"),
    ],
)
def test_another_site_is_refused_even_with_the_token(server, header, value):
    headers = {header: value.format(port=server.port)}
    assert server.ask("state", headers=headers)[0] == 403
    assert server.ask("edit", json.dumps(NOTE), headers)[0] == 403


def test_localhost_is_the_servers_own_name(server):
    host = f"localhost:{server.port}"
    assert server.ask("state", headers={"Host": host, "Origin": f"http://{host}"})[0] == 200


def test_no_file_is_served_by_its_path(server, folder):
    for path in (
        "../server.py",
        "..%2Fserver.py",
        "page/main.js",
        "ecg.txt",
        f"./{folder}/ecg.txt",
    ):
        assert server.ask(path)[0] == 404


def test_a_large_request_is_refused(server):
    assert server.ask("edit", json.dumps(NOTE | {"padding": "x" * 300_000}))[0] == 413


@pytest.mark.parametrize(
    "path",
    [
        "strip",
        "strip?start=nan&end=1&points=9",
        "strip?start=0&end=x&points=9",
        "overview?bins=1.5",
        "ectopic?time=inf&direction=1",
        "overlay?shape=",
        "tiles?group=[]&first=0&count=1",
        "tiles?group={}&first=0&count=1",
        'tiles?group={"cells":[1]}&first=0&count=1',
        'tiles?group={"shape":1e999}&first=0&count=1',
    ],
)
def test_a_malformed_query_is_refused(server, path):
    assert server.ask(path)[0] == 400


def test_a_view_beyond_the_recording_is_empty(server):
    assert len(server.get("strip?start=1e300&end=-1e300&points=-1")["times"]) <= 1
    assert server.get("overlay?shape=99999") == {"beats": []}


@pytest.mark.parametrize(
    "edit",
    [
        {},
        {"edit": ["undo"]},
        {"edit": "relabel", "times": [1], "label": "X"},
        {"edit": "relabel", "times": [[1], 2], "label": "V"},
        {"edit": "delete", "times": [float("nan")]},
        {"edit": "delete", "group": 5},
        {"edit": "delete", "group": {"shape": 0}, "ranks": [1]},
        {"edit": "delete", "stretch": [1]},
        {"edit": "insert", "time": 10**400, "label": "N"},
        {"edit": "mark", "start": 2, "end": 1, "kind": "af"},
        NOTE | {"text": None},
    ],
)
def test_a_malformed_edit_is_refused(server, edit):
    assert server.ask("edit", json.dumps(edit | {"revision": 0}))[0] == 400


def test_a_body_that_is_not_a_json_object_is_refused(server):
    for body in (b"", b"{", b"[]", b"\xff", b"[" * 100_000):
        assert server.ask("edit", body)[0] == 400
    for headers in (
        {"Content-Type": "text/plain"},
        {"Content-Encoding": "gzip"},
    ):
        assert server.ask("edit", json.dumps(NOTE), headers)[0] == 400
    assert server.ask("edit", "{", {"Content-Type": "application/json; charset=unknown"})[0] == 400


def test_what_is_not_http_is_refused(server):
    for request in (b"\x16\x03\x01 hello\r\n\r\n", b"GET /" + b"x" * 9000 + b" HTTP/1.1\r\n\r\n"):
        with socket.create_connection(("127.0.0.1", server.port), WAIT_S) as link:
            link.sendall(request)
            assert link.recv(100).split()[1] == b"400"


def test_it_listens_on_loopback_only():
    with listen(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


def test_a_port_in_use(server, folder, refusal):
    assert "another --port" in refusal(folder / "ecg.txt", "--fs", FS, "--port", server.port)


def test_a_read_only_folder(tmp_path, refusal, monkeypatch):
    ecg = write_ecg(tmp_path / "ecg.txt")
    tmp_path.chmod(0o555)
    if os.access(tmp_path, os.W_OK):  # The mode does not bind root, so the refusal is simulated.
        real_open = os.open

        def refuse(path, flags, *args, **options):
            if flags & (os.O_WRONLY | os.O_RDWR) and Path(path).is_relative_to(tmp_path):
                raise PermissionError(13, "Permission denied")
            return real_open(path, flags, *args, **options)

        monkeypatch.setattr(os, "open", refuse)
        monkeypatch.setattr(os, "access", lambda path, mode: not mode & os.W_OK)
    assert "--edits" in refusal(*ecg)


def test_a_pipe_needs_a_place_for_its_edits(tmp_path, refusal, monkeypatch):
    write_ecg(tmp_path / "ecg.txt")
    with (tmp_path / "ecg.txt").open("rb") as stream, io.TextIOWrapper(stream) as stdin:
        monkeypatch.setattr("sys.stdin", stdin)
        assert "name a file with --edits" in refusal("-", "--fs", FS)


def test_the_edits_of_another_recording_are_refused_and_kept(tmp_path, refusal):
    edits = tmp_path / "edits.jsonl"
    with running("review", *write_ecg(tmp_path / "one.txt"), "--edits", edits) as first:
        assert first.ask("edit", json.dumps(NOTE))[0] == 200
        first.process.terminate()
        assert first.process.wait(WAIT_S) == 0
    before = edits.read_bytes()
    other = write_ecg(tmp_path / "two.txt", Heart([Segment(90, rate=80)], FS, seed=1))
    assert "another recording" in refusal(*other, "--edits", edits)
    assert edits.read_bytes() == before


def test_an_edit_that_cannot_be_saved_is_not_shown(tmp_path):
    edits = tmp_path / "gone" / "edits.jsonl"
    edits.parent.mkdir()
    with running("review", *write_ecg(tmp_path / "ecg.txt"), "--edits", edits) as server:
        before = server.get("state")
        edits.parent.rmdir()
        edit = {"edit": "delete", "stretch": [0, 30], "revision": 0}
        status, text = server.ask("edit", json.dumps(edit))
        assert status == 503 and "not saved" in text
        assert server.get("state") == before


def test_the_most_premature_beat_comes_first(tmp_path):
    with running("review", *write_intervals(tmp_path / "rr.txt")) as server:
        group = '{"cells":[0,119,0,119],"order":"early"}'
        (tile,) = server.get(f"tiles?group={group}&first=0&count=1")["tiles"]
        assert (tile["rr"], tile["ratio"]) == (0.5, round(500 / 810, 2))
