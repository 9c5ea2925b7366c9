"""Where examples/rtabmap_add_link.py, and so each user's copy of it, imports this from."""

from ..streams.messages import pose_of, stamp_of

__all__ = ["pose_of", "stamp_of"]
