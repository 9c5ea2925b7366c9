"""The ROS 2 nodes: wiring only, and the one place that imports rclpy."""
