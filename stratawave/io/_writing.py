"""Taking outputs through their life together: claim, start, compute, then finish or abandon."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

from stratawave._core import execute, progress
from stratawave.errors import OutputError, StratawaveError, option
from stratawave.io import _inputs
from stratawave.io._location import Location
from stratawave.io._lock import Lease


class Sink(Protocol):
    """One output's life: `check`, `start`, `writes`, `uploads`, then `finish` or `abandon`."""

    target: Location
    #: Whether the blocks must come back to this process to be written.
    writes_here: bool = False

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
        _compute(sinks, leases, show)
        _upload(sinks, show)
        for sink, lease in zip(sinks, leases, strict=True):
            with sink.target.failing_as(OutputError, "write"):
                execute.patiently(_confirm, lease)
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
            how = (
                "" if "--resume" in str(error) else f": run the same job with {option(resume=True)}"
            )
            error.add_note(f"The finished blocks are kept{how}.")
        raise


def _confirm(lease: Lease) -> None:
    with lease.file.failing_as(OutputError, "read"):
        lease.confirm()


def _compute(sinks: Sequence[Sink], leases: Sequence[Lease], show: bool | None) -> None:
    title = f"Writing {', '.join(sink.target.name for sink in sinks)}"
    while any(own := [sink.writes() for sink in sinks]):
        writes, receive = _routed(sinks, own, [lease.file for lease in leases])
        job = execute.first_passes(writes, show)
        try:
            with progress.bar(title, job.steps, show) as advance:
                execute.run(job, advance, receive)
            return
        except execute.Restart as request:
            sink = next(sink for sink in sinks if str(sink.target) == str(request))
            with sink.target.failing_as(OutputError, "write"):
                sink.start()


def _routed(
    sinks: Sequence[Sink], own: Sequence[list[execute.Write]], marks: Sequence[Location]
) -> tuple[list[execute.Write], Callable[[Any], object]]:
    """The writes of all outputs, and what to do with the blocks that come back.

    Those are the blocks that a sink asks for, and those of a small output whose mark, a file
    beside it, the workers cannot see.
    """
    unseen = execute.unseen(mark.url for mark in marks if mark.is_local)
    writes: list[execute.Write] = []
    here: list[Callable[..., Any]] = []
    for sink, mark, some in zip(sinks, marks, own, strict=True):
        size = sum(array.nbytes for write in some for array in write.arrays)
        if sink.writes_here or (mark.url in unseen and size <= execute.PORTABLE_BYTES):
            for write in some:
                writes.append(replace(write, function=partial(_sent, len(here)), returns=True))
                here.append(write.function)
        elif some:
            _inputs.check_visible(mark)
            writes += some
    return writes, lambda sent: execute.patiently(here[sent[0]], *sent[1:])


def _sent(*arguments: Any) -> tuple[Any, ...]:
    return arguments


def _upload(sinks: Sequence[Sink], show: bool | None) -> None:
    for sink in sinks:
        if uploads := sink.uploads():
            job = execute.Job(uploads)
            with progress.bar(f"Uploading {sink.target.name}", job.steps, show) as advance:
                execute.run(job, advance)
