"""Tying a well's logs to the seismic trace beside it."""

from stratawave.ops._wells._line import arbitrary_line as arbitrary_line
from stratawave.ops._wells._tie import tie_well as tie_well
