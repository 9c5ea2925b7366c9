# A constraint between two keyframes: the source is the later one, the target the earlier.

# The stamps of the two clouds, unchanged. frame_id is the frame that the constraint is between: the odometry's
# child frame, usually base_link, and not the sensor's.
std_msgs/Header source_header
std_msgs/Header target_header

# Keyframes count from 0, loaded ones first. The ids are those of the g2o file.
uint32 source_id
uint32 target_id
# False where the target is from an earlier run, with another odometry origin and perhaps another clock.
bool same_session

# The base at the source's stamp, in the frame of the base at the target's stamp.
# The covariance is in the target's axes: x y z, then rotation about x y z.
geometry_msgs/PoseWithCovariance pose

# The registration's confidence, from 0 to 1.
float64 confidence
# The share of the smaller submap that lies on the other, from 0 to 1.
float64 overlap
# Root mean square residual of what overlaps, in metres.
float64 rmse
