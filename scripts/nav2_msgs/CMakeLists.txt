# No wheel has nav2_msgs. The same name and fields give the official type hashes.
cmake_minimum_required(VERSION 3.20)
project(nav2_msgs)

find_package(ament_cmake REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME} msg/Particle.msg msg/ParticleCloud.msg srv/SetInitialPose.srv
  DEPENDENCIES geometry_msgs std_msgs)
ament_package()
