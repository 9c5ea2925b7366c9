"""Nav2's maps. The expected values follow loadMapFromFile in nav2_map_server."""

import numpy as np
import pytest
from PIL import Image

import pmc_registration as pmc
from pmc_registration.io import load_cloud
from pmc_registration.io.map_yaml import read_grid, write_grid

SHADES = np.array([[0, 89, 90, 128], [205, 206, 254, 100]], np.uint8)
USUAL = {
    "resolution": "5e-1",
    "origin": "[1, 2, 0]",
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}


def write(folder, pixels=SHADES, name="map.png", **entries):
    Image.fromarray(pixels).save(folder / name)
    lines = [
        f"{key}: {value}" for key, value in (USUAL | {"image": name} | entries).items() if value is not None
    ]
    (folder / "map.yaml").write_text("\n".join(lines))
    return folder / "map.yaml"


@pytest.mark.parametrize(
    ("entries", "top", "bottom"),
    [
        ({}, [100, 100, -1, -1], [-1, 0, 0, -1]),
        ({"name": "map.pgm"}, [100, 100, -1, -1], [-1, 0, 0, -1]),
        ({"pixels": np.dstack([SHADES] * 3)}, [100, 100, -1, -1], [-1, 0, 0, -1]),
        ({"pixels": SHADES.astype(np.uint16) * 257}, [100, 100, -1, -1], [-1, 0, 0, -1]),
        (
            {"pixels": np.dstack([SHADES, 255 - (SHADES == 0).astype("u1")])},
            [-1, 100, -1, -1],
            [-1, 0, 0, -1],
        ),
        ({"negate": "true"}, [0, -1, -1, -1], [100, 100, 100, -1]),
        ({"free_thresh": 0.25}, [100, 100, -1, -1], [0, 0, 0, -1]),
        ({"mode": "Scale"}, [100, 100, 99, 67], [0, 0, 0, 91]),
        ({"mode": "raw", "negate": 1}, [0, 89, 90, -1], [-1, -1, -1, 100]),
    ],
)
def test_shades_become_what_map_server_makes_of_them(tmp_path, entries, top, bottom):
    assert read_grid(write(tmp_path, **entries)).cells.tolist() == [bottom, top]


def test_the_images_lower_left_corner_lies_at_the_turned_origin(tmp_path):
    points = pmc.read_cloud(write(tmp_path, origin=f"[1, 2, {np.pi / 2}]"))
    assert np.allclose(points, [[0.25, 2.25, 0], [0.25, 2.75, 0]])


def test_what_is_written_reads_back(tmp_path):
    grid = read_grid(write(tmp_path, origin="[-1.5, 2, 0.3]"))
    write_grid(tmp_path / "a: b.yaml", grid)
    again = read_grid(tmp_path / "a: b.yaml")
    assert np.array_equal(again.cells, grid.cells) and np.allclose(again.origin, grid.origin)


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ({"resolution": None}, "lacks resolution"),
        ({"resolution": -1}, "above 0"),
        ({"resolution": "0,05"}, "resolution must be a finite number"),
        ({"origin": "[1, 2]"}, r"\[x, y, yaw\]"),
        ({"origin": "[1, 2"}, "not valid YAML"),
        ({"image": "gone.pgm"}, "gone.pgm does not exist"),
        ({"image": "map.yaml"}, "cannot be read"),
        ({"mode": "binary"}, "mode must be"),
        ({"occupied_thresh": 65}, "from 0 to 1"),
        ({"pixels": SHADES | 255}, "empty"),
    ],
)
def test_a_fault_is_named_with_the_file(tmp_path, entries, cause):
    with pytest.raises(ValueError, match=f"(?s)map.yaml: .*{cause}"):
        pmc.read_cloud(write(tmp_path, **entries))


def test_a_map_of_more_cells_than_pillow_expects_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 2)
    assert len(pmc.read_cloud(write(tmp_path))) == 2 and Image.MAX_IMAGE_PIXELS == 2


def test_unknown_cells_around_a_map_change_nothing_and_are_not_kept(tmp_path):
    plain = pmc.read_cloud(write(tmp_path))
    padded = np.pad(SHADES, ((300, 255), (7, 40)), constant_values=205)
    cloud = load_cloud(write(tmp_path, padded, origin=f"[{1 - 3.5}, {2 - 127.5}, 0]\t# with a tab"))
    assert np.allclose(cloud.points, plain) and cloud.grid.cells.size <= SHADES.size


def test_a_truncated_image_is_an_error(tmp_path):
    path = write(tmp_path, name="map.pgm")
    (tmp_path / "map.pgm").write_bytes((tmp_path / "map.pgm").read_bytes()[:-3])
    with pytest.raises(ValueError, match="cannot be read"):
        pmc.read_cloud(path)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_a_comment_in_any_encoding_changes_nothing(tmp_path, encoding):
    cells = read_grid(path := write(tmp_path)).cells
    path.write_bytes(f"# Halle Süd\r\n{path.read_text()}".encode(encoding))
    assert np.array_equal(read_grid(path).cells, cells)


def test_localising_in_a_rotated_grid_warns_that_amcl_ignores_the_rotation(tmp_path):
    with pytest.warns(UserWarning, match="rotated by 0.300 radians"):
        pmc.Localizer(write(tmp_path, origin="[1, 2, 0.3]"))
