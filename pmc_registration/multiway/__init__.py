"""Many clouds into one frame. `pipeline.py` puts the parts together."""

from .pipeline import register_many
