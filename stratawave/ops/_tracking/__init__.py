"""Tracking a horizon from seeds, and finishing it."""

from stratawave.ops._tracking._finish import finish_horizon as finish_horizon
from stratawave.ops._tracking._track import track_horizon as track_horizon
