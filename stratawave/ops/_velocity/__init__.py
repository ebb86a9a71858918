"""Velocity analysis: semblance on supergathers, and picks that `nmo` takes."""

from stratawave.ops._velocity._check import check_velocity
from stratawave.ops._velocity._picks import pick_velocity
from stratawave.ops._velocity._spectrum import velocity_spectrum

__all__ = ["check_velocity", "pick_velocity", "velocity_spectrum"]
