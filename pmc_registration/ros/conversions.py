"""Where examples/rtabmap_add_link.py, and so each user's copy of it, imports this from."""

from .common.conversions import transform_message

__all__ = ["transform_message"]
