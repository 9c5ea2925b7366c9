<?xml version="1.0" encoding="UTF-8"?>
<!--
  For the PUBLISHER of large best-effort clouds, such as a LiDAR driver:

    export FASTRTPS_DEFAULT_PROFILES_FILE=$(ros2 pkg prefix pmc_registration)/share/pmc_registration/config/fastdds_large_clouds.xml

  Fast DDS 3 (Kilted and later) prefers the name FASTDDS_DEFAULT_PROFILES_FILE.
  The default shared-memory segment of 512 kB is overwritten before a cloud of megabytes has been read.
  This one takes 64 MB of /dev/shm a process, which is all that Docker gives unless its shm-size is raised.
  Between machines, also raise net.core.rmem_max on the receiver, or publish reliably.

  Its UDP transport is open on every interface. On Humble that holds even with ROS_LOCALHOST_ONLY=1, so use
  fastdds_large_clouds_loopback.xml where nothing may leave the machine.
-->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large_shared_memory</transport_id>
      <type>SHM</type>
      <segment_size>67108864</segment_size>
    </transport_descriptor>
    <transport_descriptor>
      <transport_id>udp</transport_id>
      <type>UDPv4</type>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_clouds" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>large_shared_memory</transport_id>
        <transport_id>udp</transport_id>
      </userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
    </rtps>
  </participant>
</profiles>
