"""Meshes, as points all over their surface: STL, OBJ, and PLY with faces."""

import logging
from pathlib import Path

import numpy as np

from ...geometry.cloud import Cloud
from ...geometry.points import finite_points
from ...geometry.poses import Array
from ...streams.libraries import library
from ..inputs import library_errors

SAMPLES = 200_000  # many for each of the voxels that a cloud is given


def read(path: Path) -> Cloud:
    return Cloud(sample(path))


def sample(path: Path) -> Array:
    """A file with no faces gives its vertices."""
    trimesh = library("trimesh", "reading a mesh")
    logging.getLogger("trimesh").setLevel(logging.ERROR)
    with library_errors("it is truncated, damaged, or no mesh"), np.errstate(all="ignore"):
        found = trimesh.load(path, process=False, skip_materials=True)
        parts = found.dump() if isinstance(found, trimesh.Scene) else [found]
        meshes = [part for part in parts if len(getattr(part, "faces", ()))]
        if not meshes:
            return finite_points(np.vstack([np.empty((0, 3)), *(part.vertices for part in parts)]).T)
        whole = trimesh.util.concatenate(meshes)
        return finite_points(trimesh.sample.sample_surface(whole, SAMPLES, seed=0)[0].T)
