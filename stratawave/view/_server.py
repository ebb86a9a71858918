"""HTTP: who may ask, the page's own files, and work that stops when its asker has gone."""

import asyncio
import contextlib
import json
import logging
import secrets
import threading
from collections.abc import Callable
from importlib import resources
from typing import Any

from tornado.iostream import StreamClosedError
from tornado.web import Application, Finish, RequestHandler

from stratawave._core import watching
from stratawave.errors import StratawaveError, redact
from stratawave.view._session import Session

MOST_REQUEST_BYTES = 2**16
#: With any port, since a tunnel may have another at its near end.
_OWN_HOSTS = ("127.0.0.1", "localhost", "[::1]")
_TYPES = {
    "html": "text/html; charset=utf-8",
    "js": "text/javascript; charset=utf-8",
    "css": "text/css; charset=utf-8",
    "svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Type": "text/plain; charset=utf-8",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def application(session: Session, token: str) -> Application:
    """Everything lies under `/TOKEN/`, so that the page's relative links carry the token."""
    folder = resources.files(__package__) / "assets"
    assets = {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}
    return Application(
        [
            (r"/[^/]*/api/(\w+)", _Question, {"session": session}),
            (r"/[^/]*/([^/]*)", _Asset, {"assets": assets}),
        ],
        default_handler_class=_Nothing,
        token=token,
        # Tornado would log each refused address, and some of those hold the token.
        log_function=lambda handler: None,
    )


class _Guarded(RequestHandler):
    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        # A foreign name that resolves to this machine would let that site's pages read ours.
        if self.request.host_name not in _OWN_HOSTS or "Host" not in self.request.headers:
            raise self.refusal(403, "The viewer answers only as 127.0.0.1 or localhost.")
        given = self.request.path.removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(), self.settings["token"].encode()):
            raise self.refusal(403, "Open the whole address that the viewer printed.")

    def refusal(self, status: int, reason: str) -> Finish:
        self.set_status(status)
        return Finish(reason)


class _Nothing(_Guarded):
    def get(self) -> None:
        if self.request.path.count("/") > 1:
            raise self.refusal(404, "There is no such page.")
        self.redirect(f"{self.request.path}/")


class _Asset(_Guarded):
    def initialize(self, assets: dict[str, bytes]) -> None:
        self.assets = assets

    def get(self, name: str) -> None:
        name = name or "index.html"
        if name not in self.assets or (kind := name.rpartition(".")[2]) not in _TYPES:
            raise self.refusal(404, "There is no such page.")
        self.set_header("Content-Type", _TYPES[kind])
        self.write(self.assets[name])


class _Dropped(Exception):
    """The page no longer wants the answer."""


class _Question(_Guarded):
    """Answers with a series of messages: any progress, then the result or an error.

    A message is two little-endian 32-bit lengths, then that much JSON, then that many raw bytes.
    """

    def initialize(self, session: Session) -> None:
        self.session, self.gone = session, threading.Event()
        self.loop = asyncio.get_running_loop()
        self.share = 0.0

    def on_connection_close(self) -> None:
        self.gone.set()

    async def post(self, name: str) -> None:
        if name not in self.session.questions:
            raise self.refusal(404, "There is no such page.")
        try:
            request = json.loads(self.request.body)
            work = self.session.questions[name](request)
        except (StratawaveError, ValueError, RecursionError) as error:
            raise self.refusal(400, str(error)) from None
        self.set_header("Content-Type", "application/octet-stream")
        # Closing the viewer cancels whatever it was asked.
        with contextlib.suppress(_Dropped, asyncio.CancelledError):
            self._send(*await self.loop.run_in_executor(self.session.pool, self._answer, work))

    def _answer(self, work: Callable[[], Any]) -> tuple[dict[str, Any], bytes]:
        try:
            with watching.watched_by(self._watch):
                watching.report(0, lambda: None)
                result = work()
        except _Dropped:
            raise
        except StratawaveError as error:
            return {"error": str(error)}, b""
        except Exception as error:
            # A user's own kernel may fail in any way, and its author needs the traceback.
            logging.getLogger(__package__).exception("The viewer could not answer.")
            return {"error": redact(f"{type(error).__name__}: {error}")}, b""
        result, payload = result if isinstance(result, tuple) else (result, b"")
        return {"result": result}, payload

    def _watch(self, share: float, so_far: Callable[[], Any]) -> None:
        if self.gone.is_set() or self.session.is_closed:
            raise _Dropped
        if abs(share - self.share) >= 0.02:
            self.share = share
            self.loop.call_soon_threadsafe(self._send, {"progress": share})

    def _send(self, message: dict[str, Any], payload: bytes = b"") -> None:
        text = json.dumps(message, allow_nan=False).encode()
        lengths = b"".join(len(part).to_bytes(4, "little") for part in (text, payload))
        with contextlib.suppress(StreamClosedError):
            self.write(b"".join([lengths, text, payload]))
            self.flush()
