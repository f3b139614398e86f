"""Every test here talks to a stand-in for PhysioNet that it starts on the loopback interface."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from wfdb.io import download

from holter.cli import main

FILES = {
    "a.hea": b"a 1 100 4\na.dat 16 200 16 0 0 0 0 II\n",
    "a.dat": bytes(range(8)),
    "a.atr": b"\x01\x04\0\0",
    "b.hea": b"b 0 100 0\n",
}


class Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        page = self.server.pages.get(self.path, 404)
        if page is None:  # the connection drops
            return b""
        status, body = (page, b"") if isinstance(page, int) else (200, page)
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        return body

    def do_GET(self):
        self.wfile.write(self.do_HEAD())

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def pages(monkeypatch, tmp_path):
    listed = {**FILES, "RECORDS": b"a\nb\n", "ANNOTATORS": b"atr\treference beats\n"}
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.pages = {f"/files/toydb/1.0.0/{name}": body for name, body in listed.items()}
        server.pages["/content/toydb/"] = b"<p>Version: 1.0.0</p>"
        server.pages["/content/toydb/1.0.0/"] = b"toydb"
        root = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(download, "PN_CONTENT_URL", f"{root}/content/")
        monkeypatch.setattr(download.config, "db_index_url", f"{root}/files/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.chdir(tmp_path)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server.pages
        server.shutdown()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_fetches_every_file(tmp_path, capsys):
    assert main(["fetch", "toydb"]) == 0
    assert contents(tmp_path / "toydb") == FILES
    out, err = capsys.readouterr()
    assert out == "Fetched 2 of toydb's 2 records into toydb\n"
    assert "[2/2] b" in err


def test_fetches_chosen_records_to_a_chosen_folder(tmp_path):
    assert main(["fetch", "toydb", "b", "--out", "new/place"]) == 0
    assert contents(tmp_path / "new/place") == {"b.hea": FILES["b.hea"]}


def test_a_failed_download_leaves_no_half_record_and_resumes(pages, tmp_path, capsys):
    assert main(["fetch", "toydb", "b"]) == 0
    pages["/files/toydb/1.0.0/a.dat"] = 500
    assert main(["fetch", "toydb"]) == 2
    assert list(contents(tmp_path / "toydb")) == ["b.hea"]
    pages["/files/toydb/1.0.0/a.dat"] = FILES["a.dat"]
    capsys.readouterr()
    assert main(["fetch", "toydb"]) == 0
    assert "Fetched 1 of" in capsys.readouterr().out
    assert contents(tmp_path / "toydb") == FILES


def test_naming_a_record_repairs_it(tmp_path):
    assert main(["fetch", "toydb"]) == 0
    (tmp_path / "toydb/a.dat").write_bytes(FILES["a.dat"][:3])
    assert main(["fetch", "toydb", "a"]) == 0
    assert contents(tmp_path / "toydb") == FILES


@pytest.mark.parametrize(
    ("arguments", "fault", "message"),
    [
        (["nodb"], {}, "no database 'nodb'"),
        (["toy db"], {}, "not a database name"),
        (["toydb", "c"], {}, "no record 'c'; its records start a, b"),
        (["toydb", "--out", "taken/here"], {}, "choose another --out"),
        (["toydb"], {"/content/toydb/": b"Sign in to this network"}, "not a WFDB database"),
        (["toydb"], {"/files/toydb/1.0.0/RECORDS": 403}, "refused access"),
        (["toydb"], {"/files/toydb/1.0.0/a.dat": 404}, "lacks a file of record a"),
        (["toydb"], {"/files/toydb/1.0.0/a.dat": 500}, "again to resume"),
        (["toydb"], {"/files/toydb/1.0.0/a.dat": None}, "again to resume"),
    ],
)
def test_failures_get_one_line(pages, tmp_path, capsys, arguments, fault, message):
    (tmp_path / "taken").touch()
    pages.update(fault)
    assert main(["fetch", *arguments]) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]
