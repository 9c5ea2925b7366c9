"""Faults of the input are named, in place of a refusal that points the wrong way."""

import laspy
import numpy as np
import pytest
from support import rooms
from support.poses import register

from pmc_registration import read_cloud

SOURCE, TARGET, _ = rooms.two_scans(rooms.furnished(0), *rooms.STANCES, beams=16)


def in_degrees(points):
    return points / [82_400, 111_100, 1] + [-83.71, 42.29, 270]


@pytest.mark.parametrize(
    ("source", "target", "settings", "cause"),
    [
        (1000 * SOURCE, TARGET, {}, "millimetres and metres"),
        (SOURCE, 100 * TARGET, {}, "target's scale"),
        (SOURCE, TARGET, {"voxel_size": 0.001}, "voxel_size of 0.001"),
        (in_degrees(SOURCE), in_degrees(TARGET), {}, "longitude and latitude"),
    ],
)
def test_the_fault_is_named(source, target, settings, cause):
    assert cause in register(source, target, attempts=1, **settings).reason


def test_unrelated_clouds_in_one_unit_get_no_word_on_units():
    result = register(SOURCE, rooms.scan(rooms.SHAPES["silo"], rooms.STANCES[0], beams=16), attempts=1)
    assert not result.accepted and "unit" not in result.reason


def test_declared_units_are_named(tmp_path):
    for name, unit, points in (("a.csv", "ft", SOURCE / 0.3048), ("b.csv", "m", TARGET)):
        header = ",".join(f"{axis} ({unit})" for axis in "XYZ")
        np.savetxt(tmp_path / name, points, "%.4f", ",", header=header, comments="")
    result = register(read_cloud(tmp_path / "a.csv"), read_cloud(tmp_path / "b.csv"), attempts=1)
    assert "The source is in feet and the target in metres" in result.reason


def test_a_flat_las_file_that_declares_degrees_is_named(tmp_path):
    las = laspy.create(point_format=6, file_version="1.4")
    las.header.scales, las.header.offsets = (1e-9, 1e-9, 1e-3), (-83, 42, 0)
    system = 'GEOGCS["WGS 84",PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]'
    las.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr(system))
    las.x, las.y, las.z = in_degrees(SOURCE * [1, 1, 0]).T
    las.write(tmp_path / "a.las")
    assert "in degrees" in register(read_cloud(tmp_path / "a.las"), TARGET, attempts=1).reason
