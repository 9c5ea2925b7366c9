"""The parts of `registration_node`."""
