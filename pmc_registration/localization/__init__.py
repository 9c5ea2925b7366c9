"""Finds a robot in a map from many scans, and tracks it. `localizer.py` puts the parts together."""

from .localizer import Fix, Localizer
