"""Cloud files, PointCloud2 bytes, bags and trajectories. Nothing here needs ROS."""

from .clouds import read_cloud, write_cloud

__all__ = ["read_cloud", "write_cloud"]
