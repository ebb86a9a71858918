"""The viewer: a small server, and the page that it serves from `assets`.

Users call `stratawave.view`. The other names are for the command line, and may change in any
release.
"""

from stratawave.view._inputs import Input as Input
from stratawave.view._inputs import Origin as Origin
from stratawave.view._inputs import horizon_or as horizon_or
from stratawave.view._viewer import Viewer as Viewer
from stratawave.view._viewer import view as view

__all__: list[str] = []
