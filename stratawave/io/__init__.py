"""Files and stores.

Users call `stratawave.open` and `stratawave.save`. The other names are for the layers above, and
may change in any release.
"""

from stratawave.io._files import Sources as Sources
from stratawave.io._files import locate as locate
from stratawave.io._files import matches as matches
from stratawave.io._files import spelled as spelled
from stratawave.io._files import title as title
from stratawave.io._formats import TABLES as TABLES
from stratawave.io._formats import ZARR as ZARR
from stratawave.io._formats import check_free as check_free
from stratawave.io._formats import check_rounding as check_rounding
from stratawave.io._formats import check_suffix as check_suffix
from stratawave.io._formats import check_table_suffix as check_table_suffix
from stratawave.io._formats import sink_for as sink_for
from stratawave.io._horizon import may_be_horizon as may_be_horizon
from stratawave.io._horizon import read_horizon as read_horizon
from stratawave.io._inputs import borrowing_options as borrowing_options
from stratawave.io._inputs import check_visible as check_visible
from stratawave.io._inputs import hold as hold
from stratawave.io._location import Location as Location
from stratawave.io._location import Source as Source
from stratawave.io._open import check_options as check_options
from stratawave.io._open import open as open
from stratawave.io._save import Destination as Destination
from stratawave.io._save import Result as Result
from stratawave.io._save import check_targets as check_targets
from stratawave.io._save import reporting as reporting
from stratawave.io._save import save as save
from stratawave.io._save import save_all as save_all
from stratawave.io._store import as_stored as as_stored
from stratawave.io._wells import Checkshots as Checkshots
from stratawave.io._wells import Depths as Depths
from stratawave.io._wells import Deviation as Deviation
from stratawave.io._wells import read_checkshots as read_checkshots
from stratawave.io._wells import read_deviation as read_deviation
from stratawave.io._wells import read_las as read_las
from stratawave.io._wells import read_tops as read_tops
from stratawave.io.segy import applied_static as applied_static
from stratawave.io.segy import header_word as header_word
from stratawave.io.segy import scanning as scanning

__all__: list[str] = []
