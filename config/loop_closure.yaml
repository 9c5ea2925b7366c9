# Every parameter of the node, at its default. Copy this file, and pass it as params_file:=.
/**:
  ros__parameters:
    # The motion that starts a new keyframe. Unset, an eighth of the typical range, up to 2 m.
    # above 0 m; 0 is unset
    keyframe_distance: 0.0

    # The rotation that starts a new keyframe.
    # above 0 to 180 degrees
    keyframe_angle: 30.0

    # The stretch of path whose scans are merged into one submap. Unset, the typical range.
    # above 0 m; 0 is unset
    submap_length: 0.0

    # How far apart the ends of a loop may lie. Unset, twice the typical range, up to 20 m.
    # above 0 m; 0 is unset
    search_radius: 0.0

    # The least path between the ends of a loop. Unset, three times the typical range, up to 45 m.
    # above 0 m; 0 is unset
    min_loop_length: 0.0

    # The drift (one σ) that may remain after scan matching. A loop that needs far more is refused.
    # above 0 %
    translation_drift: 0.5

    # The same for the orientation.
    # above 0 degrees/m
    rotation_drift: 0.004

    # The most registrations in one keyframe's search. 0 only collects keyframes.
    # from 0 to 50
    max_candidates: 3

    # How many nearby keyframes must have loops that agree before any is given out. One more is needed where
    # no odometry joins the two ends.
    # from 1 to 10
    min_support: 2

    # The longest that one keyframe's registrations may take. Unset, there is no limit.
    # from 0 s; 0 is unset
    time_budget: 3.0

    # Keep what has moved in the map, and the points of keyframes that newer ones cover.
    keep_everything: false

    # The size of a grid's cells.
    # from 0.01 to 2 m
    grid_resolution: 0.05

    # What is higher above the floor is no obstacle in a LiDAR's grid. Unset, 0.2 m above the sensor, and at
    # least 1.3 m.
    # above 0 m; 0 is unset
    robot_height: 0.0

    # The extrinsics, the sensor's pose on the base: 'x y z roll pitch yaw' in metres and radians, or 'x y z
    # qx qy qz qw'. Empty, they come from TF.
    mounting: ""

    # A frame on TF whose z is up, such as odom, which tells each cloud's way down.
    gravity_frame: ""

    # An Imu topic that tells the way down instead. TF gives its pose.
    imu_topic: ""

    # How many clouds may wait for odometry, and for the worker.
    # from 1 to 1000
    queue_size: 30

    # The frame of the corrected path, the markers, the map and its grid.
    map_frame: "map"

    # Keep the correction on /tf as map -> odom. Leave it off beside a SLAM back end.
    publish_map_to_odom: false

    # How far ahead map -> odom is stamped, so that it can be looked up for the present.
    # from 0 to 60 s
    transform_tolerance: 0.2

    # The keyframes.npz of an earlier run, to close loops against.
    load_keyframes: ""

    # Where ~/save and a shutdown write the results. The keyframes are also saved there as they come.
    output_folder: ""

    # Where the system permits, Fast DDS reads shared memory at the lowest real-time priority, or else with a
    # short time slice, so that large clouds are not lost.
    realtime_reception: true
