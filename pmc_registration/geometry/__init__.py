"""Points, poses and covariances, with their conventions. NumPy only."""
