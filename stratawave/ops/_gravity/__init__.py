"""Edges and corners of the sources under a gravity grid."""

from stratawave.ops._gravity._derivatives import ehd, tilt, upward_continuation
from stratawave.ops._gravity._picks import pick_corners, pick_edges
from stratawave.ops._gravity._regional import remove_regional
from stratawave.ops._gravity._wavelet import wavelet_edges

__all__ = [
    "ehd",
    "pick_corners",
    "pick_edges",
    "remove_regional",
    "tilt",
    "upward_continuation",
    "wavelet_edges",
]
