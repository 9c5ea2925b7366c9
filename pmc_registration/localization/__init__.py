"""Finds a robot in a map from many scans, and follows it. `localizer.py` puts the parts together."""

from .localizer import Fix, Localizer

__all__ = ["Fix", "Localizer"]
