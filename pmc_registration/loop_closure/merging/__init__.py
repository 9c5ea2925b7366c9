"""Saved runs into one pose graph. `joins.py` puts the parts together."""

from .joins import Merger
from .outcomes import outcomes
