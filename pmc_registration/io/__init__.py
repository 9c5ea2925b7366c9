"""Files and bags, in and out. Nothing here needs ROS."""

from .clouds import load_cloud, read_cloud, write_cloud
