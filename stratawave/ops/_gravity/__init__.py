"""Edges and corners of the sources under a gravity grid."""

from stratawave.ops._gravity._derivatives import ehd as ehd
from stratawave.ops._gravity._derivatives import tilt as tilt
from stratawave.ops._gravity._derivatives import upward_continuation as upward_continuation
from stratawave.ops._gravity._magnetic import pseudogravity as pseudogravity
from stratawave.ops._gravity._magnetic import reduce_to_pole as reduce_to_pole
from stratawave.ops._gravity._picks import pick_corners as pick_corners
from stratawave.ops._gravity._picks import pick_edges as pick_edges
from stratawave.ops._gravity._regional import remove_regional as remove_regional
from stratawave.ops._gravity._wavelet import wavelet_edges as wavelet_edges
