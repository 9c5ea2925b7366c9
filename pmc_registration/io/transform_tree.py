"""Where examples/rtabmap_add_link.py, and so each user's copy of it, imports this from."""

from ..streams.transform_tree import TransformTree

__all__ = ["TransformTree"]
