"""Finds a robot in a map from many scans, and tracks it. `localizer.py` puts the parts together."""

from .hints import Hint, checked_hint
from .localizer import Fix, Localizer
from .locator import Locator
