# Every parameter of the node, at its default. Copy this file, and pass it as params_file:=.
/**:
  ros__parameters:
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

    # Which target a source is registered to. stamp: the nearest in time. latest: the last one received. auto:
    # stamp for a live sensor, latest for a map or keyframe. trigger: the last two, on request.
    # auto, stamp, latest, trigger
    pairing: "auto"

    # How far apart two stamps may lie and still make a pair.
    # from 0 s
    stamp_tolerance: 0.05

    # How many clouds of each input may wait for a partner.
    # from 1 to 200
    queue_size: 30

    # A cloud with more points is refused before it is read.
    # from 1 points
    max_points: 100000000

    # A cloud file, a folder of tiles or a map YAML, as the target, in place of the topic.
    map_file: ""

    # The frame of map_file.
    map_frame: "map"

    # Publish each accepted result on /tf.
    publish_tf: true

    # Make the source's frame the parent on /tf, and the registered target its child.
    invert_tf: false

    # The child on /tf. Empty, the source's frame (inverted: the target's) plus _registered.
    child_frame: ""

    # The frame whose pose goes out on ~/pose and initialpose. Empty, it is the source's frame for ~/pose, and
    # base_link for initialpose.
    base_frame: ""

    # Also draw the matches that the pose rejects.
    show_rejected: false

    # When the base's pose goes out on initialpose. once: at the start and on request, and the node rests in
    # between. on_request: only on request. track: as once, but every scan is registered.
    # never, once, on_request, track
    relocalize: "never"

    # Keep the last fix on /tf as map -> odom. Leave it off beside another localiser.
    publish_map_to_odom: false

    # The odometry's frame on TF, and the child of map -> odom.
    odom_frame: "odom"

    # How far ahead map -> odom is stamped, so that it can be looked up for the present.
    # from 0 to 60 s
    transform_tolerance: 0.2

    # The folder in which the descriptions of map files are kept. Empty, it is pmc_registration in the user's
    # cache folder.
    map_cache: ""

    # Calibrate the extrinsics between the two inputs.
    calibrate: false

    # The topics of more sensors to calibrate against the target, with commas between them.
    further_sources: ""

    # A frame on TF whose z is up, such as odom, which tells each cloud's way down.
    gravity_frame: ""

    # An Imu topic that tells the way down instead. TF gives its pose.
    imu_topic: ""

    # Where the system permits, Fast DDS reads shared memory at the lowest real-time priority, or else with a
    # short time slice, so that large clouds are not lost.
    realtime_reception: true
