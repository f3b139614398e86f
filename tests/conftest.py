"""Settings and fixtures that the tests of several packages share."""

import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

NO_DATA = "these need real recordings: get them as docs/data.md says, and set HOLTER_DATA"
NO_JAX = "the tests of the fit need JAX: run make test EXTRAS=fit"

# Hypothesis tries the same examples on every run, and a busy machine does not make a test fail.
settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile once, before the workers start, so that no test sees the compile notice."""
    from holter.engine import Monitor

    Monitor(250)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Give one location to all skips for lack of data, so that pytest lists them in one line."""
    report = yield
    if report.skipped and NO_DATA in str(report.longrepr):
        report.longrepr = (__file__, 1, NO_DATA)
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    """Skip a test file that imports JAX where it is not installed."""
    report = yield
    if report.failed and "No module named 'jax'" in str(report.longrepr):
        report.outcome = "skipped"
        report.longrepr = (__file__, 1, NO_JAX)
    return report


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, laid out as in docs/data.md."""
    folder = os.environ.get("HOLTER_DATA")
    if not folder:
        pytest.skip(NO_DATA)
    if not Path(folder).is_dir():
        pytest.fail(f"HOLTER_DATA is {folder}, which is not a folder")
    return Path(folder).resolve()


class PhysioNetHandler(BaseHTTPRequestHandler):
    """Answers from `server.pages`, which maps a path to one of four things.

    Bytes are the body. A number is an error status. None drops the connection. A pair of bytes
    and a number is a body with a false Content-Length.
    """

    def do_GET(self):
        self.server.requested.append(self.path)
        page = self.server.pages.get(self.path, 404)
        if page is None:
            return
        if isinstance(page, int):
            self.send_error(page)
            return
        body, length = page if isinstance(page, tuple) else (page, len(page))
        self.send_response(200)
        self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


class PhysioNetServer(ThreadingHTTPServer):
    """A server on the loopback interface that holds one database, toydb, at PhysioNet's paths."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), PhysioNetHandler)
        self.pages = {"/content/toydb/": b"<p>Published: Feb. 1, 2017. Version: 1.0.2</p>"}
        self.requested = []

    def publish(self, files):
        self.pages |= {f"/files/toydb/1.0.2/{name}": page for name, page in files.items()}


@pytest.fixture
def physionet(monkeypatch):
    """Start a local server, and make the downloader use it in place of PhysioNet."""
    with PhysioNetServer() as server:
        monkeypatch.setattr("replay.fetch.PHYSIONET_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
