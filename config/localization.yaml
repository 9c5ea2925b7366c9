# Every parameter of the node, at its default. Copy this file, and pass it as params_file:=.
/**:
  ros__parameters:
    # The map's frame.
    global_frame_id: "map"

    # The odometry's frame.
    odom_frame_id: "odom"

    # The robot's frame.
    base_frame_id: "base_footprint"

    # The topic of the scans.
    scan_topic: "scan"

    # The topic of the map.
    map_topic: "map"

    # A map YAML, a cloud file or a folder of tiles, in place of map_topic.
    map_file: ""

    # Ignore any map after the first.
    first_map_only: false

    # Publish map -> odom.
    tf_broadcast: true

    # How far ahead of its scan map -> odom is stamped.
    # from 0 to 60 s
    transform_tolerance: 1.0

    # If above 0, nearer returns are left out.
    # m
    laser_min_range: -1.0

    # If above 0, further returns are left out.
    # m
    laser_max_range: -1.0

    # Start with initial_pose.x, .y, .z and .yaw as a hint.
    set_initial_pose: false

    # After a restart or a cleanup, do not take the last pose as a hint.
    always_reset_initial_pose: false

    # Start with the saved pose as a hint, unless set_initial_pose is on.
    initialize_at_saved_pose: true

    # Where the pose is saved. Empty, it is a file in pmc_registration under ROS_HOME.
    saved_pose_filepath: ""

    # How often the pose is saved. Unless above 0, never.
    # Hz
    save_pose_rate: 0.5

    # Become active without a lifecycle manager.
    autostart_node: false

    # The time between heartbeats for the lifecycle manager. Unless above 0, none.
    # s
    bond_heartbeat_period: 0.1

    # The scale from which every other length derives. Unset, it comes from the clouds.
    # above 0 m; 0 is unset
    voxel_size: 0.0

    # The longest that one whole registration may take. Unset, there is no limit.
    # from 0 s; 0 is unset
    time_budget: 5.0

    # The most steps in one clique search. Unlike the clock, it cuts at the same place on every run.
    # above 0 steps; 0 is unset
    step_budget: 500

    # Threads for one registration. Unset, one a core, up to four.
    # from 1 to 256; 0 is unset
    threads: 0

    # The confidence that a pose needs to be accepted. Lower finds more poses and risks false ones.
    # from 0 to 1
    min_confidence: 0.5

    # How many times a hard pair is tried, with more matches or another scale, before it is refused.
    # from 1 to 4
    attempts: 4

    # The folder in which the descriptions of map files are kept. Empty, it is pmc_registration in the user's
    # cache folder.
    map_cache: ""

    # Where the system permits, Fast DDS reads shared memory at the lowest real-time priority, or else with a
    # short time slice, so that large clouds are not lost.
    realtime_reception: true
