"""How many blocks a second the calling process and a real scheduler can hand out.

The workers share this machine's cores and would set the pace. So the rate is per second of
processor time that the caller and the scheduler use together.
"""

import time

import dask.array as da
import numpy as np

import stratawave as sw
from stratawave._core import blocks, execute

_SIDE = 320


def ignore(index: tuple[int, ...], block: np.ndarray) -> None:
    """A write that costs nothing."""


def main() -> None:
    """Print the row."""
    rows = da.from_array(np.arange(_SIDE), 1)
    job = execute.Job([execute.Write(ignore, [blocks.outer(np.add.outer, rows, rows)])])
    done: list[int] = []
    # The scheduler of a local cluster lives in this process, and the workers in their own.
    with sw.connect("local", workers=2):
        start = time.process_time()
        execute.run(job, done.append)
        seconds = time.process_time() - start
    print(
        f"| Handing out {sum(done):,} trivial blocks, caller and scheduler together | "
        f"{sum(done) / seconds:,.0f} blocks for each second of their processor time |"
    )


if __name__ == "__main__":
    main()
