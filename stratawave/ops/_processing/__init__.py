"""Pre-stack processing: filtering, gain, moveout and stacking, and the geometry of gathers."""

from stratawave.ops._processing._conditioning import agc, bandpass, scale_by_rms
from stratawave.ops._processing._gathers import (
    amplitude_output,
    by_shot,
    header,
    is_3d,
    offsets,
    require_cmp,
    select_gathers,
    separation,
)
from stratawave.ops._processing._nmo import flatten, nmo
from stratawave.ops._processing._stack import bin_table, stack

__all__ = [
    "agc",
    "amplitude_output",
    "bandpass",
    "bin_table",
    "by_shot",
    "flatten",
    "header",
    "is_3d",
    "nmo",
    "offsets",
    "require_cmp",
    "scale_by_rms",
    "select_gathers",
    "separation",
    "stack",
]
