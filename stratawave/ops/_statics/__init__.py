"""Datum and residual statics: finding them, applying them, and checking that they helped."""

from stratawave.ops._statics._datum import Elevations as Elevations
from stratawave.ops._statics._datum import check_datum as check_datum
from stratawave.ops._statics._datum import datum_statics as datum_statics
from stratawave.ops._statics._datum import metres_in as metres_in
from stratawave.ops._statics._datum import no_elevations as no_elevations
from stratawave.ops._statics._datum import select_shots as select_shots
from stratawave.ops._statics._datum import survey_ground as survey_ground
from stratawave.ops._statics._datum import to_datum as to_datum
from stratawave.ops._statics._datum import without_statics as without_statics
from stratawave.ops._statics._picking import Window as Window
from stratawave.ops._statics._picking import pick_delays as pick_delays
from stratawave.ops._statics._quality import check_flat as check_flat
from stratawave.ops._statics._quality import stack_power as stack_power
from stratawave.ops._statics._residual import residual_statics as residual_statics
from stratawave.ops._statics._shift import advance as advance
from stratawave.ops._statics._shift import apply_statics as apply_statics
from stratawave.ops._statics._stations import Stations as Stations
from stratawave.ops._statics._stations import station_statics as station_statics
