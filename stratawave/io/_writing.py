"""Taking outputs through their life together: claim, start, compute, then finish or abandon."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Protocol

from stratawave._core import execute, progress
from stratawave.errors import OutputError, StratawaveError, option
from stratawave.io._location import Location
from stratawave.io._lock import Lease


class Sink(Protocol):
    """One output's life: `check`, `start`, `writes`, `uploads`, then `finish` or `abandon`."""

    target: Location

    def check(self) -> None:
        """Refuse a target that may not be written, touching nothing."""

    def start(self) -> None:
        """Prepare for the writes."""
        return

    def writes(self) -> list[execute.Write]:
        """What tasks have to write."""
        return []

    def uploads(self) -> list[execute.Write]:
        """What tasks have to do in a second round, once all the writes are done."""
        return []

    def finish(self) -> None:
        """Put the whole result in place."""

    def abandon(self) -> bool:
        """Tidy up after a failure; tell whether there is something to resume."""


@contextlib.contextmanager
def claim(sinks: Sequence[Sink]) -> Iterator[list[Lease]]:
    """Become the only writer of each sink's target, and check that it may be written."""
    with contextlib.ExitStack() as stack:
        leases = []
        for sink in sinks:
            with sink.target.failing_as(OutputError, "write"):
                leases.append(stack.enter_context(Lease(sink.target).held()))
                sink.check()
        yield leases


def write(sinks: Sequence[Sink], leases: Sequence[Lease], show: bool | None) -> None:
    """Compute and write all sinks in one pass. `show` asks for a progress bar."""
    started: list[Sink] = []
    try:
        for sink in sinks:
            # A start can take a whole pass, to measure the RMS for `max_error`.
            preparing = progress.bar(f"Preparing {sink.target.name}", None, show)
            with preparing, sink.target.failing_as(OutputError, "write"):
                started.append(sink)
                sink.start()
        _compute(sinks, show)
        _upload(sinks, show)
        for sink, lease in zip(sinks, leases, strict=True):
            with sink.target.failing_as(OutputError, "write"):
                lease.confirm()
                sink.finish()
                started.remove(sink)
    except BaseException as error:
        kept = False
        for sink, lease in zip(sinks, leases, strict=True):
            # Tidying up must neither hide the failure nor touch what another writer now owns.
            with contextlib.suppress(StratawaveError), sink.target.failing_as(OutputError, "tidy"):
                lease.confirm()
                kept |= sink in started and sink.abandon()
        if kept:
            error.add_note(
                f"The finished blocks are kept: run the same job with {option(resume=True)}."
            )
        raise


def _compute(sinks: Sequence[Sink], show: bool | None) -> None:
    title = f"Writing {', '.join(sink.target.name for sink in sinks)}"
    while writes := [write for sink in sinks for write in sink.writes()]:
        job = execute.first_passes(writes, show)
        try:
            with progress.bar(title, job.steps, show) as advance:
                execute.run(job, advance)
            return
        except execute.Restart as request:
            sink = next(sink for sink in sinks if str(sink.target) == str(request))
            with sink.target.failing_as(OutputError, "write"):
                sink.start()


def _upload(sinks: Sequence[Sink], show: bool | None) -> None:
    for sink in sinks:
        if uploads := sink.uploads():
            job = execute.Job(uploads)
            with progress.bar(f"Uploading {sink.target.name}", job.steps, show) as advance:
                execute.run(job, advance)
