"""The parts of the localisation node."""
