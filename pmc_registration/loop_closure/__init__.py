"""Loop closure for a SLAM system. `closer.py` puts the parts together."""

from ..graph.loop import Loop
from .closer import LoopCloser
