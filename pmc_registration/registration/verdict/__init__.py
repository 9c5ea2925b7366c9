"""Whether to trust a pose, and how far."""
