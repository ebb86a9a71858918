"""Residual statics: finding them, applying them, and checking that they helped."""

from stratawave.ops._statics._quality import check_flat as check_flat
from stratawave.ops._statics._quality import stack_power as stack_power
from stratawave.ops._statics._residual import residual_statics as residual_statics
from stratawave.ops._statics._shift import apply_statics as apply_statics
from stratawave.ops._statics._stations import station_statics as station_statics
