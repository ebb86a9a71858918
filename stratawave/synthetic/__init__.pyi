from ._channel import channel as channel
from ._cube import cube as cube
from ._gathers import gathers as gathers
from ._gathers import land_survey as land_survey
from ._prisms import prisms as prisms
from ._wavelets import gaussian_derivative as gaussian_derivative
from ._wavelets import ricker as ricker
from ._wedge import wedge as wedge
