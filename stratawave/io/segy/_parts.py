"""How the blocks of an export map to the parts of an upload."""

import math
from dataclasses import dataclass

import numpy as np
from dask.array.core import slices_from_chunks

from stratawave.io import _multipart
from stratawave.io.segy._draft import Export

PART_BYTES = 16 * 2**20


@dataclass(frozen=True)
class Part:
    """A stretch of whole traces that has to be collected from several blocks, or cut from one."""

    number: int
    traces: range
    #: For each block with traces in it: the block, the first of those traces, and how many.
    #: A block's traces are counted in the order of the file, so these lie side by side.
    shares: np.ndarray


@dataclass(frozen=True)
class Division:
    """All the parts of a file."""

    count: int
    #: For each block, in C order: the part that it makes on its own, or -1.
    own_parts: np.ndarray
    #: The other parts.
    collected: list[Part]


def divide(export: Export) -> Division:
    """Parts within the store's limits. Where it can be, each of them is one block."""
    blocks = [export.positions[cells] for cells in slices_from_chunks(export.chunks)]
    cuts = _cuts(blocks, export.count, export.encoder.trace_bytes)
    own_parts = np.full(len(blocks), -1)
    shares: list[list[tuple[int, int, int]]] = [[] for _ in cuts[1:]]
    for number, block in enumerate(blocks):
        parts, counts = np.unique(
            np.searchsorted(cuts, block[block >= 0], "right") - 1, return_counts=True
        )
        if len(parts) == 1 and counts[0] == cuts[parts[0] + 1] - cuts[parts[0]]:
            own_parts[number] = parts[0]
            continue
        for part, first, count in zip(parts, np.cumsum(counts) - counts, counts, strict=True):
            shares[part].append((number, first, count))
    collected = [
        Part(number, range(cuts[number], cuts[number + 1]), np.array(each))
        for number, each in enumerate(shares)
        if each
    ]
    return Division(len(shares), own_parts, collected)


def _cuts(blocks: list[np.ndarray], count: int, trace_bytes: int) -> np.ndarray:
    """The first trace of each part, and then `count`."""
    least = max(
        math.ceil(_multipart.LEAST_PART_BYTES / trace_bytes),
        math.ceil(count / _multipart.MOST_PARTS),
    )
    starts = []
    for block in blocks:
        if (positions := block[block >= 0]).size:
            if np.ptp(positions) >= positions.size:
                return np.append(np.arange(0, count, max(least, PART_BYTES // trace_bytes)), count)
            starts.append(positions.min())
    # Each block is one stretch of the file. Those that are too short join the next.
    cuts = [0]
    for start in sorted(starts):
        if start - cuts[-1] >= least:
            cuts.append(start)
    return np.array([*cuts, count])
