"""ROS 2 and ROS 1 bags without ROS.

rosbags decodes the messages and writes new bags. The containers are walked here, because its readers refuse
a recording that was cut short, and MCAP files that hold ROS 1 messages.
"""

from ...streams.clouds import CLOUDS, TARGETS
from ...streams.odometry import PATHS, POSES
from .files import are_parts
from .reader import TRANSFORMS, Bag, Message
from .storage import Topic
