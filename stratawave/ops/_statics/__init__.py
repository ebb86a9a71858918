"""Residual statics: finding them, applying them, and checking that they helped."""

from stratawave.ops._statics._quality import check_flat, stack_power
from stratawave.ops._statics._residual import residual_statics
from stratawave.ops._statics._shift import apply_statics
from stratawave.ops._statics._stations import station_statics

__all__ = ["apply_statics", "check_flat", "residual_statics", "stack_power", "station_statics"]
