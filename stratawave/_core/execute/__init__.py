"""Running block-by-block writes on whichever Dask scheduler is active."""

from stratawave._core.execute._attend import attended as attended
from stratawave._core.execute._graph import PORTABLE_BYTES as PORTABLE_BYTES
from stratawave._core.execute._graph import Job as Job
from stratawave._core.execute._graph import Restart as Restart
from stratawave._core.execute._graph import Write as Write
from stratawave._core.execute._passes import collect as collect
from stratawave._core.execute._passes import collect_at_once as collect_at_once
from stratawave._core.execute._passes import first_passes as first_passes
from stratawave._core.execute._passes import on_demand as on_demand
from stratawave._core.execute._passes import rehearse_passes as rehearse_passes
from stratawave._core.execute._reader import Reader as Reader
from stratawave._core.execute._reader import Window as Window
from stratawave._core.execute._retry import patiently as patiently
from stratawave._core.execute._run import active_client as active_client
from stratawave._core.execute._run import cached_windows as cached_windows
from stratawave._core.execute._run import guarded as guarded
from stratawave._core.execute._run import run as run
from stratawave._core.execute._run import scheduler as scheduler
from stratawave._core.execute._run import threads as threads
from stratawave._core.execute._run import unseen as unseen
from stratawave._core.execute._tally import log as log
from stratawave._core.execute._tally import peak_memory as peak_memory
from stratawave._core.execute._tally import tallied as tallied
from stratawave._core.execute._workers import check_workers as check_workers
