# One registration, accepted or refused.

std_msgs/Header source_header
std_msgs/Header target_header

# The source's frame in the target's frame: it maps source points onto the target.
# The best estimate even when refused. The covariance is in the target's axes: x y z, then rotation about x y z.
geometry_msgs/PoseWithCovariance pose

# The verdict: safe to put in a pose graph.
bool accepted
# Why not, as "code: sentence". Empty when accepted. Codes are stable, sentences may be reworded.
string reason
# From 0 to 1; what the parameter min_confidence is compared with.
float64 confidence

# Matches that agree with the pose.
uint32 inlier_count
# The share of the smaller cloud that lies on the other, from 0 to 1.
float64 overlap
# Root mean square residual of what overlaps, in metres.
float64 rmse

# The clique found, and the proven size that no clique exceeds. They are equal when it is optimal.
uint32 clique_size
uint32 upper_bound
bool optimal

# Seconds that the registration took, and whether the budget cut it short.
float64 time
bool timed_out
