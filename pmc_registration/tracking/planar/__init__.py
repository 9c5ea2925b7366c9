"""A 2D laser in a planar map: an exhaustive search, and tracking, in its likelihood field."""
