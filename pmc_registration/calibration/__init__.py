"""Extrinsic calibration of two sensors, from many pairs of scans. `calibrator.py` puts the parts together."""

from .calibrator import Calibrator
