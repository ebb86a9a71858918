"""A job's short report on itself."""

import contextlib
import json
import time
from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from typing import Any

import stratawave
from stratawave._core import execute
from stratawave.errors import InputError, OutputError, ParameterError, StratawaveError, redact
from stratawave.io._location import Location, Source


@contextlib.contextmanager
def written(
    report: Location, inputs: Collection[Location], outputs: Collection[Location]
) -> Iterator[None]:
    """Write to `report` how the work inside went, also if it fails."""
    if report.suffix != ".json":
        raise ParameterError(f"A report is JSON, but is named {report.name}. End it in .json.")
    start = time.monotonic()
    content: dict[str, Any] = {
        "stratawave": stratawave.__version__,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "status": "running",
    }

    def write(**more: Any) -> None:
        content.update(more)
        with report.failing_as(OutputError, "write"):
            report.write_bytes(json.dumps(content, indent=2).encode(), b"\n")

    def conclude(status: str, **more: Any) -> None:
        write(
            status=status,
            seconds=round(time.monotonic() - start, 2),
            blocks=tally.blocks,
            retries=tally.retries,
            peak_memory_bytes={"caller": execute.peak_memory(), "worker": tally.worker_bytes},
            input_bytes=_size(inputs),
            **more,
        )

    # A report that cannot be written should say so before the work, and not after it.
    write()
    with execute.tallied() as tally:
        try:
            yield
        except BaseException as error:
            with contextlib.suppress(StratawaveError):
                conclude("failed", error=redact(f"{type(error).__name__}: {error}"))
            raise
        conclude("finished", output_bytes=_size(outputs))


def _size(places: Collection[Location]) -> int | None:
    """The bytes that these files and stores take up, or None if that cannot be found out."""
    total = 0
    try:
        for place in places:
            with place.failing_as(InputError, "list"):
                is_file = place.is_file()
                total += Source.at(place).size if is_file else sum(o[1] for o in place.contents())
    except StratawaveError:
        return None
    return total
