"""Structure from neighbouring traces: dip, smoothing along it, coherence and curvature."""

from stratawave.ops._structure._operators import coherence as coherence
from stratawave.ops._structure._operators import curvature as curvature
from stratawave.ops._structure._operators import dip as dip
from stratawave.ops._structure._operators import smooth_along_dip as smooth_along_dip
from stratawave.ops._structure._operators import structure as structure
from stratawave.ops._structure._scale import Scale as Scale
from stratawave.ops._structure._scale import measure_scale as measure_scale
from stratawave.ops._structure._smoothing import smooth_line as smooth_line
