"""A job that halts at a known block, so that a test can kill it there."""

import os
import sys
from pathlib import Path

import stratawave as sw
from tests.waiting import wait_for


def gate(traces):
    """Logs each block. The first process to reach the fifth leaves its id and hangs."""
    folder = os.environ.get("GATE")
    if folder:
        with open(Path(folder, "blocks"), "a") as log:
            log.write("x")
        if Path(folder, "blocks").stat().st_size >= 5 and not Path(folder, "halted").is_symlink():
            try:
                Path(folder, "halted").symlink_to(str(os.getpid()))
            except FileExistsError:
                return traces
            wait_for(Path(folder, "released").exists)
    return traces


def pipeline(source, target):
    start = sw.Pipeline().reading(source, chunks={"inline": 1})
    return start.then("map_traces", kernel=gate).then("thin_beds").writing(target)


def run(source, target, *flags):
    pipeline(source, target).on("threads", workers=1).run(resume="--resume" in flags)


if __name__ == "__main__":
    # Through the module's real name, so that every process pickles `gate` alike.
    from tests.cluster import interruptible

    interruptible.run(*sys.argv[1:])
