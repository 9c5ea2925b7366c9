"""The constant transform between two sensors, from many pairs. `calibrator.py` puts the parts together."""

from .calibrator import Calibrator

__all__ = ["Calibrator"]
