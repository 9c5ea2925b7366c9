"""Every setting, once: type, unit, range and help. YAML, flags and ROS parameters derive from here."""
