"""Running block-by-block writes on whichever Dask scheduler is active."""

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
from stratawave._core.execute._run import active_client as active_client
from stratawave._core.execute._run import cached_windows as cached_windows
from stratawave._core.execute._run import run as run
from stratawave._core.execute._run import scheduler as scheduler
from stratawave._core.execute._run import threads as threads
from stratawave._core.execute._workers import check_workers as check_workers
