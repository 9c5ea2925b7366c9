"""Loop closure for a SLAM system: keyframes, candidates, mutual consistency, pose graph."""

from .closer import LoopCloser
from .loop import Loop

__all__ = ["Loop", "LoopCloser"]
