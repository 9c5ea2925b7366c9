"""Saved runs into one pose graph. `joins.py` puts the parts together."""

from .joins import Merger, Watch
from .outcomes import outcomes
