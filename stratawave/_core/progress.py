"""Progress bars on standard error."""

import contextlib
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from stratawave.errors import printable


@contextlib.contextmanager
def bar(title: str, total: int | None, show: bool | None) -> Iterator[Callable[[], None]]:
    """Give a function that counts one step of `total`. By default only a terminal sees the bar.

    Without a `total` the bar just pulses. A log file gets a line for each tenth of the work.
    """
    title = printable(title)
    console = Console(stderr=True, markup=False, highlight=False)
    interactive = console.is_terminal or console.is_jupyter
    if not (interactive if show is None else show):
        yield lambda: None
    elif interactive:
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeRemainingColumn(elapsed_when_finished=True),
        )
        with Progress(*columns, console=console, transient=total is None) as progress:
            task = progress.add_task(title, total=total)
            yield lambda: progress.advance(task)
    else:
        yield _Log(console, title, total or 1).advance


class _Log:
    def __init__(self, console: Console, title: str, total: int) -> None:
        self.console, self.title, self.total, self.done = console, title, total, 0

    def advance(self) -> None:
        self.done += 1
        if 10 * self.done // self.total > 10 * (self.done - 1) // self.total:
            self.console.print(f"{self.title}: {self.done / self.total:.0%}", soft_wrap=True)
