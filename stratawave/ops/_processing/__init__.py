"""Pre-stack processing: filtering, gain, binning, moveout and stacking, and gathers' geometry."""

from stratawave.ops._processing._angles import east_and_north
from stratawave.ops._processing._binning import bin_midpoints
from stratawave.ops._processing._cache import cache
from stratawave.ops._processing._conditioning import agc, bandpass, scale_by_rms
from stratawave.ops._processing._gathers import (
    ENDS,
    amplitude_output,
    as_points,
    by_shot,
    header,
    is_3d,
    length_unit,
    offsets,
    position,
    require_cmp,
    select_gathers,
    separation,
)
from stratawave.ops._processing._mute import mute
from stratawave.ops._processing._nmo import nmo, remove_moveout, require_offsets
from stratawave.ops._processing._stack import bin_table, stack
from stratawave.ops._processing._velocity_field import Velocity, VelocityField

__all__ = [
    "ENDS",
    "Velocity",
    "VelocityField",
    "agc",
    "amplitude_output",
    "as_points",
    "bandpass",
    "bin_midpoints",
    "bin_table",
    "by_shot",
    "cache",
    "east_and_north",
    "header",
    "is_3d",
    "length_unit",
    "mute",
    "nmo",
    "offsets",
    "position",
    "remove_moveout",
    "require_cmp",
    "require_offsets",
    "scale_by_rms",
    "select_gathers",
    "separation",
    "stack",
]
