"""Files and bags, in and out. Nothing here needs ROS."""

from .clouds import read_cloud, write_cloud

__all__ = ["read_cloud", "write_cloud"]
