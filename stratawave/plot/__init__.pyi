from ._edges import edges as edges
from ._sections import compare as compare
from ._sections import rgb_blend as rgb_blend
from ._sections import section as section
from ._statics import statics as statics
from ._stations import stations as stations
from ._thickness import thickness as thickness
from ._velocity import velocity as velocity
