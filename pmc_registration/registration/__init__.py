"""From two clouds to a pose with a verdict. The rest of the package uses only the names below."""

from .alignment import Aligner
from .cloud.artefacts import without_misses
from .cloud.cleaning import voxel_downsample
from .cloud.planes import plane_of
from .cloud.prepared import (
    AnyCloud,
    PreparedCloud,
    describe,
    grid_of,
    prepare,
    sensor_place,
    space_of,
    voxel_size_of,
)
from .cloud.scale import LEVEL_RATIO, scale_level
from .cloud.sweep import laser_of
from .correspondences import register_correspondences
from .hints import Hints
from .likeness import likeness
from .pipeline import register
from .profiles import PLANAR, SPATIAL
from .report import refusal
from .result import Alternative, Registration
from .search.tallies import count_on, fit_share, margin, score, summed
from .verdict.decision import CERTAIN
from .verdict.reasons import Reason, Verdict
from .verdict.standing import confidence_from
