"""Progress bars on standard error."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from stratawave.errors import printable

if TYPE_CHECKING:
    from rich.console import Console

#: The console of each bar that is open, or None for one that is not shown.
_open: list["Console | None"] = []
_said: set[str] = set()


@contextlib.contextmanager
def bar(title: str, total: int | None, show: bool | None) -> Iterator[Callable[..., None]]:
    """Give a function that counts steps of `total`, by default one.

    By default only a terminal sees the bar. Without a `total` the bar just pulses. A log file
    gets a line for each tenth of the work.
    """
    console = _console(show)
    _open.append(console)
    try:
        if console is None:
            yield lambda count=1: None
        elif _is_interactive(console):
            with _live_bar(console, printable(title), total) as advance:
                yield advance
        else:
            yield _Log(console, printable(title), total or 1).advance
    finally:
        _open.remove(console)


def shown() -> bool | None:
    """What a bar within another should pass as `show`."""
    return _open[-1] is not None if _open else None


def note(text: str) -> None:
    """Explain a wait, once, wherever progress is being shown."""
    console = (_open[-1:] or [_console(None)])[0]
    if console is not None and text not in _said:
        _said.add(text)
        console.print(text, soft_wrap=True)


def _console(show: bool | None) -> "Console | None":
    might_be_watched = "IPython" in sys.modules or getattr(sys.stderr, "isatty", bool)()
    if not (might_be_watched if show is None else show):
        return None
    from rich.console import Console

    console = Console(stderr=True, markup=False, highlight=False)
    return console if show or _is_interactive(console) else None


def _is_interactive(console: "Console") -> bool:
    return console.is_terminal or console.is_jupyter


@contextlib.contextmanager
def _live_bar(console: "Console", title: str, total: int | None) -> Iterator[Callable[..., None]]:
    from rich import progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    with progress.Progress(*columns, console=console, transient=total is None) as live:
        task = live.add_task(title, total=total)
        yield lambda count=1: live.advance(task, count)


class _Log:
    def __init__(self, console: "Console", title: str, total: int) -> None:
        self.console, self.title, self.total, self.done = console, title, total, 0

    def advance(self, count: int = 1) -> None:
        self.done += count
        if 10 * self.done // self.total > 10 * (self.done - count) // self.total:
            self.console.print(f"{self.title}: {self.done / self.total:.0%}", soft_wrap=True)
