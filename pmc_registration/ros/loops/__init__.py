"""The parts of `loop_node`."""
