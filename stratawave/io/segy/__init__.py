"""SEG-Y and Seismic Unix files.

Opening runs one way: `_guess` decides the layout, the sampling and the geometry, and `_read`
turns those decisions into lazy arrays. `_write` reverses it.
"""

from stratawave.io.segy._kept import applied_static as applied_static
from stratawave.io.segy._kept import header_word as header_word
from stratawave.io.segy._options import Options as Options
from stratawave.io.segy._read import open_segy as open_segy
from stratawave.io.segy._scan import scanning as scanning
from stratawave.io.segy._text import decode as decode
from stratawave.io.segy._write import SegySink as SegySink

__all__: list[str] = []
