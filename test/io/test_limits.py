"""Small files that stand for very much, and damaged ones: each gets a quick, short refusal."""

import struct

import laspy
import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore
from support import floor
from support.bag_files import CLOUD, cloud_message
from support.fuzz import capped, inner_mutations, mutations, survives

import pmc_registration as pmc
from pmc_registration.config.registration import RegistrationSettings
from pmc_registration.config.yaml_file import read_settings
from pmc_registration.geometry.grids import Grid
from pmc_registration.io import load_cloud
from pmc_registration.io.map_yaml import write_grid
from pmc_registration.io.matches import read_matches
from pmc_registration.io.tiles import INDEX

POINTS = np.random.default_rng(0).normal(size=(20, 3))


def refusal(read, path):
    with pytest.raises(ValueError) as caught, capped():
        read(path)
    assert path.name in str(caught.value) and len(str(caught.value)) < 500
    return str(caught.value)


@pytest.fixture(scope="module")
def keyframes(tmp_path_factory):
    closer, path = pmc.LoopCloser(time_budget=None), tmp_path_factory.mktemp("run") / "keyframes.npz"
    for k, pose in enumerate(floor.drive()[0][:12:4]):
        closer.add(floor.scan(pose), pose, k)
    closer.save(path)
    return path


@pytest.fixture
def grid(tmp_path):
    write_grid(tmp_path / "map.yaml", Grid(np.int8([[0, 100, 0], [0, 100, -1]]), 0.05, np.eye(4)))
    return tmp_path / "map.yaml"


@pytest.mark.parametrize(
    ("read", "names", "shape", "cause"),
    [
        (pmc.read_cloud, ["points"], (10_001, 10_000, 3), "100,010,000 points"),
        (pmc.read_cloud, "xyz", (6000, 6000), "would unpack"),
        (read_matches, ["source", "target"], (10**7, 3), "would unpack"),
        (pmc.LoopCloser.load, ["points_1"], (10**7, 3), "would unpack"),
    ],
)
def test_an_archive_is_refused_before_it_is_unpacked(tmp_path, keyframes, read, names, shape, cause):
    others = dict(np.load(keyframes)) if read == pmc.LoopCloser.load else {}
    arrays = others | dict.fromkeys(names, np.broadcast_to(np.int8(1), shape))
    np.savez_compressed(tmp_path / "small.npz", **arrays)
    assert cause in refusal(read, tmp_path / "small.npz")


def test_a_scan_of_mostly_misses_is_not(tmp_path):
    image = np.full((1000, 1000, 3), np.nan)
    image[:50] = np.random.default_rng(0).normal(size=(50, 1000, 3))
    np.savez_compressed(tmp_path / "a.npz", image)
    assert len(pmc.read_cloud(tmp_path / "a.npz")) == 50_000


@pytest.mark.parametrize("name", ["map.yaml", "settings.yaml", INDEX])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "n0: &n0 {a: 1}\n" + "".join(f"n{k + 1}: &n{k + 1} [{f'*n{k}, ' * 9}]\n" for k in range(12)),
            "aliases",
        ),
        (
            "n0: &n0 {a: 1}\n"
            + "".join(f"n{k + 1}: &n{k + 1} {{<<: [{f'*n{k}, ' * 9}]}}\n" for k in range(12)),
            "aliases",
        ),
        ("origin: &a [*a]", "aliases"),
        ("origin: " + "[" * 500_000, "nest"),
        ("#" * 17_000_000, "too large"),
    ],
    ids=["lists", "merges", "itself", "deep", "long"],
)
def test_so_is_yaml_before_it_is_built(tmp_path, name, text, cause):
    pmc.write_cloud(tmp_path / "tile.pcd", POINTS)
    (tmp_path / name).write_text(text)
    settings = name == "settings.yaml"
    read = (lambda path: read_settings(path, RegistrationSettings.specs())) if settings else pmc.read_cloud
    assert cause in refusal(read, tmp_path / name)


@pytest.mark.parametrize("key", ["image", "resolution", "origin", "negate", "mode", "free_thresh"])
@pytest.mark.parametrize("value", [str([[1] * 300] * 300), "1:" * 100_000 + "1"], ids=["list", "text"])
def test_a_long_value_of_a_map_is_not_printed_whole(grid, key, value):
    grid.write_text(grid.read_text() + f"{key}: {value}\n")
    assert key in refusal(pmc.read_cloud, grid)


def test_fuzzed_maps_give_walls_or_a_value_error(grid):
    image = grid.with_suffix(".pgm")

    def by_image(path):
        image.write_bytes(path.read_bytes())
        try:
            return pmc.read_cloud(grid)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    taken = survives(pmc.read_cloud, grid.with_name("other.yaml"), grid.read_bytes(), 300)
    taken += survives(by_image, grid.with_name("fuzzed"), image.read_bytes(), 100)
    assert all(len(points) and np.isfinite(points).all() for points in taken)


def test_fuzzed_cdr_gives_finite_points_or_a_value_error(tmp_path):
    store = get_typestore(Stores.ROS2_HUMBLE)
    content = bytes(store.serialize_cdr(cloud_message(store, POINTS, 1.0, "lidar"), CLOUD))
    assert all(
        np.isfinite(points).all() for points in survives(pmc.read_cloud, tmp_path / "a.cdr", content, 100)
    )


@pytest.mark.parametrize("mutate", [mutations, inner_mutations])
def test_fuzzed_keyframes_give_a_path_or_a_value_error(tmp_path, keyframes, mutate):
    def path_in(file):
        return pmc.LoopCloser.load(file).trajectory()[1]

    taken = survives(path_in, tmp_path / "a.npz", keyframes.read_bytes(), 200, mutate)
    assert all(np.isfinite(poses).all() for poses in taken)


@pytest.mark.parametrize("is_extended", [False, True])
@pytest.mark.parametrize(
    ("system", "unit"),
    [
        ('PROJCS["a",GEOGCS["b",UNIT["degree",0.01745]],UNIT["US survey foot",0.304800609601219]]', "feet"),
        ('projcs ("a", geogcs ("b", unit ("Degree", 0.01745)), unit ("pied", 3.048E-1))', "feet"),
        ('COMPD_CS["c",PROJCS["a",UNIT["Meter",1]],VERT_CS["v",UNIT["Foot_US",0.3048006]]]', "metres"),
        (
            'COMPOUNDCRS["c",PROJCRS["a",AXIS["x",east,LENGTHUNIT["foot",0.3048]]],VERTCRS["v",LENGTHUNIT["metre",1]]]',
            "feet",
        ),
        ('LOCAL_CS["site",UNIT["millimetre",0.001]]', "millimetres"),
        ('PROJCS["a",UNIT["chain",20.1168]]', ""),
        ('GeogCRS["b",AngleUnit["degree",0.01745]]', "degrees"),
    ],
)
def test_a_las_files_unit_is_read_in_any_spelling(tmp_path, system, unit, is_extended):
    las, record = (
        laspy.create(point_format=6, file_version="1.4"),
        laspy.vlrs.known.WktCoordinateSystemVlr(system),
    )
    las.x, las.y, las.z = POINTS.T
    if is_extended:
        las.evlrs = laspy.vlrs.vlrlist.VLRList(
            [laspy.VLR("other", 1, record_data=struct.pack("<d", 1)), record]
        )
    else:
        las.vlrs.append(record)
    las.write(tmp_path / "a.las")
    assert load_cloud(tmp_path / "a.las").unit == unit
