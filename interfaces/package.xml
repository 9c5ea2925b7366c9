<?xml version="1.0"?>
<package format="3">
  <name>pmc_registration_interfaces</name>
  <version>0.1.0</version>
  <description>Messages and the service of pmc_registration</description>
  <maintainer email="maintainers@example.org">The pmc_registration authors</maintainer>
  <license>MIT</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>

  <depend>builtin_interfaces</depend>
  <depend>geometry_msgs</depend>
  <depend>sensor_msgs</depend>
  <depend>std_msgs</depend>
  <exec_depend>rosidl_default_runtime</exec_depend>

  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
