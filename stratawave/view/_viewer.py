"""`stratawave.view`, and the running viewer that it gives."""

import asyncio
import contextlib
import os
import secrets
import sys
import threading
import webbrowser
from collections.abc import Sequence
from functools import partial
from typing import Self

from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets

from stratawave import io, model
from stratawave.errors import ParameterError, option
from stratawave.model import Data, FilePath
from stratawave.view import _server
from stratawave.view._inputs import Input, horizon_or
from stratawave.view._session import Session

_LOOPBACK = "127.0.0.1"


def view(*datasets: Data | FilePath, port: int = 0, browser: bool = True) -> "Viewer":
    """Look at datasets in the browser, reading only what is on screen.

    Each dataset may be lazy and of any size, or a path that `open` takes. After a survey come
    any horizons, as results or files, and wells, as results of `tie_well`. The call prints the
    viewer's address and returns at once. The viewer runs until you call its `close()`, or Python
    ends; in a script, call its `wait()`. In Jupyter it appears below the cell.

    `port` is chosen freely unless you give one. With `browser=False`, no browser is opened.

    >>> viewer = sw.view(sw.synthetic.cube(), browser=False)
    >>> viewer.close()
    """
    inputs: list[Input] = []
    for number, each in enumerate(datasets, 1):
        if isinstance(each, str | os.PathLike):
            inputs.append(horizon_or(partial(_opened, each, number), each, inputs))
        else:
            inputs.append(Input.of(each, number))
    viewer = Viewer(inputs, port)
    viewer.announce(browser=browser and "ipykernel" not in sys.modules)
    return viewer


def _opened(path: FilePath, number: int) -> Input:
    return Input.of(io.open(path), number)


class Viewer:
    """A server on this machine's loopback address. `url` is its page, with the token in it."""

    def __init__(self, inputs: Sequence[Input], port: int = 0) -> None:
        if not inputs:
            raise ParameterError("There is nothing to view. Give at least one dataset.")
        port = model.check_count("port", port, least=0, most=65535)
        try:
            self._sockets = bind_sockets(port, _LOOPBACK)
        except OSError as error:
            raise ParameterError(
                f"Cannot listen on port {port}: {error.strerror}. Choose another with "
                f"{option(port='NUMBER')}, or leave it out."
            ) from None
        self.port: int = self._sockets[0].getsockname()[1]
        self._token = secrets.token_urlsafe(24)
        self.url = f"http://{_LOOPBACK}:{self.port}/{self._token}/"
        self._session = Session(inputs)
        # A loop of its own, since a notebook's is busy whenever a cell runs.
        self._loop = asyncio.new_event_loop()
        self._closing = asyncio.Event()
        self._thread = threading.Thread(target=self._run, name="stratawave-view", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        application = _server.application(self._session, self._token)
        server = HTTPServer(application, max_body_size=_server.MOST_REQUEST_BYTES)
        server.add_sockets(self._sockets)
        await self._closing.wait()
        server.stop()
        await server.close_all_connections()

    def announce(self, *, browser: bool) -> None:
        """Print the address, and open it in a browser if that is wanted and there is a screen."""
        print(f"The viewer is at {self.url}", flush=True)
        # Without a screen, a text browser would take over the terminal.
        has_screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
        if browser and has_screen:
            threading.Thread(target=webbrowser.open, args=[self.url], daemon=True).start()

    def wait(self) -> None:
        """Serve until Ctrl-C is pressed."""
        # Short waits, since a long one cannot be interrupted on Windows.
        with contextlib.suppress(KeyboardInterrupt), self:
            while self._thread.is_alive():
                self._thread.join(0.5)

    def close(self) -> None:
        """Stop serving, and free the port."""
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._closing.set)
            self._thread.join()
        self._session.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Viewer at {self.url}>"

    def _repr_html_(self) -> str:
        return f'<iframe src="{self.url}" style="width: 100%; height: 720px; border: 0"></iframe>'
