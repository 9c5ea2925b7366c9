"""Folders of tiles, their descriptions on disk, and the search of a large map from above."""

import functools
import resource

import numpy as np
import pytest
from support import needs

import pmc_registration as pmc
from pmc_registration.clock import Clock
from pmc_registration.geometry.poses import make_pose, pose_error, rotation_from_vector, transform_points
from pmc_registration.io import write_cloud
from pmc_registration.io.tiles import INDEX
from pmc_registration.mapping import cache, maps, tiled
from pmc_registration.simulation import Street, sensor_pose

UTM = make_pose(rotation_from_vector([0, 0, 0.9]), [690_000, 5_330_000, 500])


@functools.cache
def road():
    needs.module("open3d")
    street, poses = Street(5, [(-200, 0), (200, 0)]), [sensor_pose(x) for x in range(-180, 181, 15)]
    return street, np.vstack(
        [transform_points(UTM @ pose, street.scan(pose, 24, max_range=50)) for pose in poses]
    )


def write_tiles(folder, points, side=50):
    folder.mkdir(parents=True)
    corners, tiles = np.unique((points[:, :2] // side).astype(int) * side, axis=0, return_inverse=True)
    for k, (x, y) in enumerate(corners):
        write_cloud(folder / f"{x}_{y}.pcd", points[tiles.ravel() == k])
    return "x_resolution: 50.0\ny_resolution: 50.0\n" + "".join(
        f"{x}_{y}.pcd: [{x}, {y}]\n" for x, y in corners
    )


@pytest.fixture
def small(tmp_path):
    points = np.random.default_rng(0).uniform(0, 90, (3000, 3))
    index = write_tiles(tmp_path / "site/pointcloud_map", points)
    (tmp_path / "site" / INDEX).write_text(index)
    return points


@pytest.fixture
def builds(monkeypatch):
    """Grows by one for each description that is made."""
    made = []
    monkeypatch.setattr(maps, "write_tiled", lambda *given: made.append(tiled.write_tiled(*given)))
    return made


def opened(tmp_path):
    return maps.open_map(tmp_path / "site", str(tmp_path / "cache"), Clock())


def assert_same(found, points):
    assert np.allclose(np.sort(found, axis=0), np.sort(points, axis=0), atol=1e-3)


@pytest.mark.parametrize("name", ["site", "site/pointcloud_map", f"site/{INDEX}"])
def test_autowares_layout_is_read_from_any_of_its_paths(tmp_path, small, name):
    assert_same(pmc.read_cloud(tmp_path / name), small)


def test_tiles_need_no_index_but_one_that_lists_a_missing_tile_is_an_error(tmp_path, small):
    (tmp_path / "site/pointcloud_map/0_50.pcd").unlink()
    with pytest.raises(ValueError, match=r"lists 1 tiles that are not in .* 0_50.pcd"):
        opened(tmp_path)
    (tmp_path / "site" / INDEX).unlink()
    assert_same(opened(tmp_path).area.points, small[(small[:, 0] >= 50) | (small[:, 1] < 50)])


def test_a_broken_tile_is_named_and_leaves_no_description(tmp_path, small):
    tile = tmp_path / "site/pointcloud_map/50_50.pcd"
    tile.write_bytes(tile.read_bytes()[:-50])
    with pytest.raises(ValueError, match=r"50_50\.pcd"):
        opened(tmp_path)
    assert not list((tmp_path / "cache").iterdir())


def test_a_map_is_described_once_by_its_content(tmp_path, small, builds):
    (tmp_path / "site" / INDEX).unlink()
    opened(tmp_path)
    tile = (tmp_path / "site/pointcloud_map/0_0.pcd").rename(tmp_path / "site/pointcloud_map/renamed.pcd")
    assert_same(opened(tmp_path).area.points, small)
    assert len(builds) == 1
    write_cloud(tile, pmc.read_cloud(tile) + np.array([0, 0, 1]))
    assert opened(tmp_path).area.points[:, 2].sum() > small[:, 2].sum() + 100
    assert len(builds) == 2


def test_a_description_keeps_the_name_that_releases_gave_it(tmp_path, small):
    opened(tmp_path)
    assert [file.name[32:] for file in (tmp_path / "cache").iterdir()] == [".atlas.npz"]


@pytest.mark.parametrize("at", [0.0, 0.002, 0.5, 0.999, None])
def test_a_damaged_description_is_made_again(tmp_path, small, builds, at):
    opened(tmp_path)
    (file,) = (tmp_path / "cache").iterdir()
    content = bytearray(file.read_bytes())
    start = int((at or 0) * len(content))
    content[start : start + 400] = b"x" * 400
    file.write_bytes(content[: len(content) // 2] if at is None else content)
    for _ in range(2):
        assert_same(opened(tmp_path).area.points, small)
    assert len(builds) == 2


def test_another_version_is_made_again_and_old_ones_make_room(tmp_path, small, builds, monkeypatch):
    monkeypatch.setattr(cache, "KEPT", 1)
    opened(tmp_path)
    (tmp_path / "cache/mine.npz").touch()
    monkeypatch.setattr(tiled, "VERSION", tiled.VERSION + 1)
    opened(tmp_path)
    assert len(builds) == 2
    write_cloud(tmp_path / "site/pointcloud_map/more.pcd", small + 100)
    opened(tmp_path)
    assert len(list((tmp_path / "cache").iterdir())) == 2 and (tmp_path / "cache/mine.npz").exists()


def test_strays_from_absurdly_far_are_dropped_and_a_map_in_millimetres_is_named(tmp_path, small):
    np.save(tmp_path / "strays.npy", np.vstack([small, [[-1e30, 0, 0]]]))
    assert_same(maps.open_map(tmp_path / "strays.npy", "", Clock()).area.points, small)
    with pytest.raises(ValueError, match="not in metres"):
        pmc.Localizer(1000 * small)


def test_a_cache_that_cannot_be_written_only_warns(tmp_path, small):
    (tmp_path / "cache").touch()
    with pytest.warns(UserWarning, match="set map_cache"):
        assert_same(opened(tmp_path).area.points, small)


def test_a_tilted_sensor_is_found_and_tracked_in_a_large_map_that_is_never_held_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(maps, "WHOLE", 1000)
    street, points = road()
    write_tiles(tmp_path / "site", points)
    site = opened(tmp_path)
    tilt = make_pose(rotation_from_vector([0.5, -0.3, 2.0]), 0)
    localizer = pmc.Localizer(site, time_budget=None)
    for x in (100, 112, 124):
        pose = sensor_pose(x, 1)
        fix = localizer.add(street.scan(pose, 16) @ tilt[:3, :3], np.linalg.inv(tilt) @ pose @ tilt, x)
        assert np.less(pose_error(fix.transform, UTM @ pose @ tilt), (0.5, 0.1)).all()
        assert len(site.area) < 0.6 * len(points)

    jumped = make_pose(np.eye(3), [5000, 0, 0]) @ pose  # the odometry, to where there is no map
    fixes = [localizer.add(street.scan(pose, 16), jumped, 200) for _ in range(3)]
    assert fixes[0] is None and pose_error(fixes[-1].transform, UTM @ pose)[1] < 0.1


def test_a_cache_on_a_full_disk_only_warns(tmp_path, small):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.warns(UserWarning, match="map cache"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
        try:
            found = opened(tmp_path)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert_same(found.area.points, small)
    assert not list((tmp_path / "cache").iterdir())


@pytest.mark.filterwarnings("error")
def test_a_map_in_utm_that_was_once_float32_is_named_also_from_the_cache(tmp_path, small):
    far, cache = small + np.array([691_234, 5_335_678, 0]), str(tmp_path / "cache")
    write_cloud(tmp_path / "exact.pcd", far)
    maps.open_map(tmp_path / "exact.pcd", cache, Clock())
    write_cloud(tmp_path / "rounded.ply", far.astype(np.float32))
    for given in far.astype(np.float32), tmp_path / "rounded.ply", tmp_path / "rounded.ply":
        with pytest.warns(UserWarning, match="rounded to 0.5 m"):
            maps.open_map(given, cache, Clock())


@pytest.mark.filterwarnings("error")
def test_the_cache_is_not_blamed_for_a_map_that_cannot_be_read(tmp_path):
    def write(_):
        (tmp_path / "gone.pcd").read_bytes()

    with pytest.raises(FileNotFoundError, match="gone"):
        cache.made(write, tmp_path / "cache/entry")
