"""The floor plan's scans and map as messages."""

from support import floor, needs, ros

conversions = needs.module("pmc_registration.ros.common.conversions")
LaserScan = needs.module("sensor_msgs.msg").LaserScan
OccupancyGrid = needs.module("nav_msgs.msg").OccupancyGrid


def laser_scan(pose, stamp, segments=None):
    fields = floor.laser_fields(floor.ranges(pose, segments))
    fields |= {"ranges": fields["ranges"].tolist(), "intensities": []}
    return LaserScan(header=ros.Header(stamp=ros.stamp_message(stamp), frame_id="laser"), **fields)


def map_message(grid=None):
    grid, message = (
        grid or floor.grid(),
        OccupancyGrid(header=ros.Header(stamp=ros.stamp_message(5), frame_id="map")),
    )
    message.info.height, message.info.width = grid.cells.shape
    message.info.resolution, message.info.origin = grid.resolution, conversions.pose_message(grid.origin)
    message.data = grid.cells.ravel().tolist()
    return message
