"""Pipelines, their recipes and their runner.

Users have `stratawave.Pipeline`. The other names are for the command line, and may change in any
release.
"""

from stratawave.pipeline._pipeline import Pipeline as Pipeline
from stratawave.pipeline._pipeline import checked_recipe as checked_recipe
from stratawave.pipeline._pipeline import cluster_of as cluster_of
from stratawave.pipeline._pipeline import run_keeping as run_keeping
from stratawave.pipeline._pipeline import with_max_error as with_max_error
from stratawave.pipeline._pipeline import with_quick_look as with_quick_look
from stratawave.pipeline._recipe_writer import history_text as history_text
from stratawave.pipeline._runner import Outcome as Outcome

__all__: list[str] = []
