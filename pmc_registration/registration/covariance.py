"""Where examples/rtabmap_add_link.py, and so each user's copy of it, imports this from."""

from ..geometry.covariance import covariance_between

__all__ = ["covariance_between"]
