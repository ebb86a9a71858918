from . import ops as ops
from . import plot as plot
from . import synthetic as synthetic
from .cluster import connect as connect
from .errors import StratawaveError as StratawaveError
from .errors import StratawaveWarning as StratawaveWarning
from .io import open as open
from .io import save as save
from .pipeline import Pipeline as Pipeline
from .view import view as view

__version__: str
