"""Pre-stack processing: filtering, gain, binning, moveout and stacking, and gathers' geometry."""

from stratawave.ops._processing._angles import east_and_north as east_and_north
from stratawave.ops._processing._binning import bin_midpoints as bin_midpoints
from stratawave.ops._processing._cache import cache as cache
from stratawave.ops._processing._conditioning import agc as agc
from stratawave.ops._processing._conditioning import bandpass as bandpass
from stratawave.ops._processing._conditioning import scale_by_rms as scale_by_rms
from stratawave.ops._processing._gathers import ENDS as ENDS
from stratawave.ops._processing._gathers import amplitude_output as amplitude_output
from stratawave.ops._processing._gathers import as_points as as_points
from stratawave.ops._processing._gathers import by_shot as by_shot
from stratawave.ops._processing._gathers import header as header
from stratawave.ops._processing._gathers import is_3d as is_3d
from stratawave.ops._processing._gathers import length_unit as length_unit
from stratawave.ops._processing._gathers import offsets as offsets
from stratawave.ops._processing._gathers import position as position
from stratawave.ops._processing._gathers import require_cmp as require_cmp
from stratawave.ops._processing._gathers import select_gathers as select_gathers
from stratawave.ops._processing._gathers import separation as separation
from stratawave.ops._processing._mute import mute as mute
from stratawave.ops._processing._nmo import nmo as nmo
from stratawave.ops._processing._nmo import remove_moveout as remove_moveout
from stratawave.ops._processing._nmo import require_offsets as require_offsets
from stratawave.ops._processing._stack import bin_table as bin_table
from stratawave.ops._processing._stack import stack as stack
from stratawave.ops._processing._velocity_field import Velocity as Velocity
from stratawave.ops._processing._velocity_field import VelocityField as VelocityField
