"""Messages without rclpy, which the nodes and the offline commands share."""
