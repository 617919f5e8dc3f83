<?xml version="1.0"?>
<package format="3">
  <name>pdmpc_msgs</name>
  <version>0.3.0</version>
  <description>The messages that the nodes of a pdmpc fleet exchange.</description>
  <maintainer email="pdmpc@example.org">The pdmpc developers</maintainer>
  <license>MIT</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <depend>action_msgs</depend>
  <depend>geometry_msgs</depend>
  <exec_depend>rosidl_default_runtime</exec_depend>

  <member_of_group>pdmpc_interfaces</member_of_group>
  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
