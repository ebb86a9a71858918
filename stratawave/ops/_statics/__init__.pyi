from ._conditioning import agc as agc
from ._conditioning import bandpass as bandpass
from ._nmo import nmo as nmo
from ._residual import residual_statics as residual_statics
from ._shift import apply_statics as apply_statics
from ._stack import stack as stack
from ._tqwt import inverse_tqwt as inverse_tqwt
from ._tqwt import tqwt as tqwt
