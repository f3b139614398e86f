"""Serves the page and its data to one person's browser, on this computer only.

It listens on the loopback address. Every path begins with a random token, which keeps out other
users and other web pages. A request must name this server as its Host, and any Origin must be the
page's own. The page's files are read once from the package, so no path from a request is opened.
"""

import asyncio
import json
import logging
import math
import secrets
import socket
import threading
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib.resources import files
from typing import Any

from aiohttp import web
from aiohttp.http import HttpProcessingError

from holter.formats import InputError
from holter.review import traces, views
from holter.review.desk import Conflict, Desk
from holter.review.live import LiveView

LOOPBACK = "127.0.0.1"
LARGEST_REQUEST_BYTES = 256 * 1024  # The longest note fits, even with every character escaped.
MOST_POINTS = 200_000
MOST_BINS = 4000
SHUTDOWN_S = 0.5
CONTENT_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"
CONFLICT = "Not done: this recording was changed in another tab. The view is up to date now."

Query = Mapping[str, str]
Source = Desk | LiveView


def listen(port: int) -> socket.socket:
    """Port 0 takes any free one."""
    try:
        return socket.create_server((LOOPBACK, port))
    except (OSError, OverflowError) as error:
        cause = str(getattr(error, "strerror", None) or "there is no such port").partition(" (")[0]
        raise InputError(f"cannot listen on port {port} ({cause}); give another --port") from error


@contextmanager
def serving(source: Source, listener: socket.socket) -> Iterator[str]:
    """Serve in a thread of its own, and give the page's address."""
    handler = _Handler(source, listener.getsockname()[1])
    app = web.Application(client_max_size=LARGEST_REQUEST_BYTES)
    app.router.add_route("*", "/{path:.*}", handler.answer)
    runner = web.AppRunner(
        app, access_log=None, logger=_quiet_logger(), shutdown_timeout=SHUTDOWN_S
    )
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()

    def wait_for(job: Any) -> None:
        asyncio.run_coroutine_threadsafe(job, loop).result()

    try:
        wait_for(runner.setup())
        wait_for(web.SockSite(runner, listener).start())
        yield handler.address
    finally:
        wait_for(_stop(runner))
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


async def _stop(runner: web.AppRunner) -> None:
    """A connection whose client does not read would never finish closing, so it is cut."""
    transports = [each.transport for each in runner.server.connections] if runner.server else []
    await runner.cleanup()
    for transport in transports:
        if transport and transport.get_write_buffer_size():
            transport.abort()
    await asyncio.sleep(0)  # The sockets close on the loop's next turn.


def _quiet_logger() -> logging.Logger:
    """aiohttp logs a traceback for every malformed request. Only our own faults are worth one."""
    logger = logging.getLogger("holter.review")
    ignored = (HttpProcessingError, ConnectionError, web.RequestPayloadError)
    logger.addFilter(
        lambda record: not (record.exc_info and isinstance(record.exc_info[1], ignored))
    )
    return logger


class _Handler:
    def __init__(self, source: Source, port: int) -> None:
        self._source = source
        self._token = secrets.token_urlsafe(24)
        self._hosts = {f"{name}:{port}" for name in (LOOPBACK, "localhost")}
        self.address = f"http://{LOOPBACK}:{port}/{self._token}/"
        self._files = {
            file.name: file.read_bytes()
            for file in files("holter.review").joinpath("page").iterdir()
            if file.name.rpartition(".")[2] in CONTENT_TYPES
        }

    async def answer(self, request: web.Request) -> web.StreamResponse:
        try:
            response = await self._route(request)
        except Conflict:
            response = web.Response(status=409, text=CONFLICT)
        except InputError as error:
            response = web.Response(status=503, text=_plain(error))
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
            response = web.Response(status=400, text=f"The request is not valid: {_plain(error)}")
        for name, value in HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    async def _route(self, request: web.Request) -> web.Response:
        token, slash, name = request.match_info["path"].partition("/")
        host, origin = request.headers.get("Host"), request.headers.get("Origin")
        is_own = host in self._hosts and origin in (None, f"http://{host}")
        if not (
            is_own and secrets.compare_digest(token.encode(errors="replace"), self._token.encode())
        ):
            return web.Response(status=403, text="Open the whole address that holter printed.")
        if not slash:
            return web.Response(status=302, headers={"Location": f"/{self._token}/"})
        source = self._source
        if request.method == "POST" and name == "edit" and isinstance(source, Desk):
            return await self._edit(source, request)
        if request.method != "GET":
            return web.Response(status=405, text="This cannot be changed.")
        if (name := name or "index.html") in self._files:
            content_type = CONTENT_TYPES[name.rpartition(".")[2]]
            return web.Response(body=self._files[name], content_type=content_type, charset="utf-8")
        if name == "report" and isinstance(source, Desk):
            page, policy = await asyncio.to_thread(source.report), REPORT_POLICY
            headers = {"Content-Security-Policy": policy}
            return web.Response(text=page, content_type="text/html", headers=headers)
        if name in _VIEWS and (name not in _NEED_EDITS or isinstance(source, Desk)):
            return await _json_of(lambda: _VIEWS[name](source, request.query))
        return web.Response(status=404, text="There is no such page.")

    async def _edit(self, desk: Desk, request: web.Request) -> web.Response:
        is_json = request.content_type == "application/json"
        try:
            edit = json.loads(await request.read()) if is_json else None
        except web.RequestPayloadError:
            edit = None
        if not isinstance(edit, dict):
            raise ValueError("an edit is a JSON object")
        await asyncio.to_thread(desk.act, edit)
        return await _json_of(lambda: views.state(desk.snapshot()))


def _json_of(view: Callable[[], Any]) -> Awaitable[web.Response]:
    return asyncio.to_thread(
        lambda: web.json_response(text=json.dumps(view(), allow_nan=False, separators=(",", ":")))
    )


def _plain(error: Exception) -> str:
    return str(error).encode(errors="replace").decode()


def _seconds(query: Query, name: str) -> float:
    value = float(query[name])
    if not math.isfinite(value):
        raise ValueError(f"{name} must be a time")
    return value


def _count(query: Query, name: str, least: int, most: int) -> int:
    return min(max(int(query[name]), least), most)


def _strip(source: Source, query: Query) -> Any:
    snapshot, points = source.snapshot(), _count(query, "points", 1, MOST_POINTS)
    start = min(max(_seconds(query, "start"), 0), snapshot.end)
    return traces.strip(snapshot, start, _seconds(query, "end"), points)


def _tiles(desk: Desk, query: Query) -> Any:
    first, count = _count(query, "first", 0, 2**31), _count(query, "count", 0, 2**31)
    return desk.groups().tiles(json.loads(query["group"]), first, count)


_VIEWS: dict[str, Callable[[Any, Query], Any]] = {
    "progress": lambda source, query: source.progress(),
    "state": lambda source, query: views.state(source.snapshot()),
    "overview": lambda source, query: views.overview(
        source.snapshot(), _count(query, "bins", 1, MOST_BINS)
    ),
    "rr-plot": lambda source, query: views.rr_plot(source.snapshot()),
    "strip": _strip,
    "ectopic": lambda source, query: traces.next_ectopic(
        source.snapshot(), _seconds(query, "time"), query["direction"] == "1"
    ),
    "clusters": lambda desk, query: desk.groups().clusters(),
    "overlay": lambda desk, query: desk.groups().overlay(int(query["shape"])),
    "tiles": _tiles,
}
_NEED_EDITS = ("clusters", "overlay", "tiles")
