from . import ops as ops
from . import plot as plot
from . import synthetic as synthetic
from .cluster._connect import connect as connect
from .errors import StratawaveError as StratawaveError
from .errors import StratawaveWarning as StratawaveWarning
from .io._open import open as open
from .io._save import save as save
from .pipeline._pipeline import Pipeline as Pipeline

__version__: str
