"""Poses and the measured edges between them: cycle consistency, the optimiser, g2o."""
