"""Running a kernel on one block of traces, with dead traces and gaps kept from it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from stratawave.errors import ParameterError

Kernel = Callable[..., np.ndarray | Sequence[np.ndarray]]
#: In a block with a larger share of live traces, setting the others aside would save nothing.
_FULL = 0.9


@dataclass(frozen=True)
class Plan:
    """What a task needs to know of an `Output`."""

    name: str
    shape: tuple[int, ...]
    sampled: bool
    per_gather: bool
    dtype: np.dtype
    borrowed: bool


def run_sharing(
    kernel: Kernel, plans: Any, gathers: bool, dtype: np.dtype, shared: np.ndarray, *blocks: Any
) -> list[np.ndarray]:
    """`run_kernel`, where `shared` holds what the kernel gets first."""
    return run_kernel(partial(kernel, shared.item()), plans, gathers, dtype, *blocks)


def run_kernel(
    kernel: Kernel,
    plans: Sequence[Plan],
    gathers: bool,
    dtype: np.dtype,
    block: np.ndarray,
    mask: np.ndarray,
    *inputs: np.ndarray,
) -> list[np.ndarray]:
    """One array for each of `plans`, shaped as the block and NaN where it is dead."""
    shape = (-1, block.shape[-2]) if gathers else (-1,)
    samples = np.ascontiguousarray(block, dtype=dtype).reshape(*shape, block.shape[-1])
    # A mask that went through reindex or where is float, with NaN for the traces it gained.
    live = np.reshape(np.equal(mask, True), shape)
    extra = [np.reshape(values, shape + np.shape(values)[block.ndim - 1 :]) for values in inputs]
    all_nan = all(plan.dtype.kind in "fc" and not plan.borrowed for plan in plans)
    if not gathers and all_nan and 0 < live.mean() < _FULL:
        # Whatever the kernel made of the dead traces would be replaced, so it is not shown them.
        own = (values[live] for values in (samples, live, *extra))
        found = run_kernel(kernel, plans, gathers, dtype, *own)
        return [_among_dead(result, live.reshape(block.shape[:-1])) for result in found]
    samples, live, gaps = _fill_gaps(samples, live)
    heads = [samples.shape[:1] if plan.per_gather else samples.shape[:-1] for plan in plans]
    tails = [plan.shape + samples.shape[-1:] * plan.sampled for plan in plans]
    shapes = {plan.name: rows + tail for plan, rows, tail in zip(plans, heads, tails, strict=True)}
    remedy = "Return one row per trace, and check per_sample."
    results = checked(kernel(samples, *[live] * gathers, *extra), shapes, remedy)

    finished = []
    for plan, result, rows, tail in zip(plans, results, heads, tails, strict=True):
        result = np.asarray(result, dtype=plan.dtype)
        if plan.dtype.kind in "fc" and (gaps is not None or not live.all()):
            # An output without samples may be one of the inputs, and `samples` is a copy by now.
            if plan.borrowed or not (plan.sampled and result.flags.writeable):
                result = result.copy()
            result[~live.any(axis=-1) if plan.per_gather else ~live] = math.nan
            if gaps is not None and plan.sampled and not plan.per_gather:
                np.copyto(result, math.nan, where=gaps.reshape(*rows, *[1] * len(plan.shape), -1))
        finished.append(result.reshape(block.shape[: -2 if plan.per_gather else -1] + tail))
    return finished


def checked(results: Any, shapes: Mapping[str, tuple[int, ...]], remedy: str) -> list[np.ndarray]:
    """What a kernel returned, as one array of the right shape for each of its named outputs."""
    results = results if isinstance(results, list | tuple) else [results]
    if len(results) != len(shapes):
        raise ParameterError(
            f"The kernel returned {len(results)} arrays, but {len(shapes)} outputs are named."
        )
    for (name, shape), result in zip(shapes.items(), results, strict=True):
        if tuple(np.shape(result)) != shape:
            raise ParameterError(
                f"The kernel gave {name!r} the shape {np.shape(result)}, but {shape} is needed. "
                + remedy
            )
    return list(map(np.asarray, results))


def _among_dead(result: np.ndarray, live: np.ndarray) -> np.ndarray:
    spread = np.empty(live.shape + result.shape[1:], result.dtype)
    spread[live], spread[~live] = result, math.nan
    return spread


def _fill_gaps(
    samples: np.ndarray, live: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Zeros in place of dead traces and NaNs; the live traces; and any gaps within those."""
    with np.errstate(over="ignore", invalid="ignore"):
        whole = np.isfinite(np.einsum("...i->...", samples))
    if (live & whole).all():
        return samples, live, None
    samples = samples.copy()
    samples[~live] = 0
    # Padded gathers have dead traces in every block, but seldom need a flag for each sample.
    if whole[live].all():
        return samples, live, None
    gaps = ~np.isfinite(samples)
    samples[gaps] = 0
    return samples, live & ~gaps.all(axis=-1), gaps
