"""Nav2's maps: a YAML file, and the image that it names. They are read as its map_server reads them."""

import json
import math
import os
import reprlib
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..geometry.cloud import Cloud
from ..geometry.grids import FREE, OCCUPIED, UNKNOWN, Grid
from ..geometry.poses import planar_pose, roll_pitch_yaw
from .atomic import replacing, write_text
from .inputs import library_errors

SUFFIXES = (".yaml", ".yml")
MODES = ("trinary", "scale", "raw")
BLACK, GREY, WHITE = 0, 205, 254  # as map_saver draws what is occupied, unknown and free
MOST_CELLS = 500_000_000  # over a square kilometre at 5 cm. Reading takes three bytes for each
LONGEST_PATH = 4096
_TRUTHS = dict.fromkeys(("true", "yes", "on"), 1) | dict.fromkeys(("false", "no", "off"), 0)
_OPENING = threading.Lock()


def read(path: Path) -> Cloud:
    if not len((cloud := Cloud.of_grid(read_grid(path))).points):
        raise ValueError("the map is empty: no cell is dark enough for occupied_thresh, beside a free one")
    return cloud


def read_grid(path: Path) -> Grid:
    from ..config.yaml_text import plain_values, read_yaml

    entries = plain_values(read_yaml(path))
    needed = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
    if missing := [key for key in needed if not isinstance(entries, dict) or entries.get(key) in (None, "")]:
        raise ValueError(f"it is no map_server YAML, as it lacks {', '.join(missing)}")
    if not isinstance(entries["origin"], list) or len(entries["origin"]) != 3:
        raise ValueError(f"origin must be [x, y, yaw], not {_shown(entries['origin'])}")
    if not isinstance(entries["image"], str) or len(entries["image"]) > LONGEST_PATH:
        raise ValueError(f"image must be the name of a file, not {_shown(entries['image'])}")
    origin = planar_pose(*(_number("origin", value) for value in entries["origin"]))
    cells = _occupancy(*_pixels(path.parent / str(entries["image"])), entries)
    return Grid(cells[::-1], _number("resolution", entries["resolution"]), origin)


def write_grid(path: Path, grid: Grid, remarks: Sequence[str] = ()) -> None:
    """The image gets the same name, as a PGM, and is written first."""
    if path.suffix.lower() == ".pgm":
        raise ValueError(f"{path} would be the name of the image too: end the YAML's name in .yaml")
    image = path.with_suffix(".pgm")
    shades = np.full(grid.cells.shape, GREY, np.uint8)
    shades[grid.free], shades[grid.cells == OCCUPIED] = WHITE, BLACK
    with replacing(image) as draft:
        rows, columns = grid.cells.shape
        draft.write_bytes(f"P5\n{columns} {rows}\n255\n".encode() + shades[::-1].tobytes())
    origin = ", ".join(f"{value:.6f}" for value in (*grid.origin[:2, 3], roll_pitch_yaw(grid.origin)[2]))
    entries = {
        "image": json.dumps(image.name, ensure_ascii=False),
        "mode": MODES[0],
        "resolution": f"{grid.resolution:.6f}",
        "origin": f"[{origin}]",
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    }
    lines = [*(f"{key}: {value}" for key, value in entries.items()), *(f"# {remark}" for remark in remarks)]
    write_text(path, "".join(f"{line}\n" for line in lines))


def _number(key: str, value: Any) -> float:
    try:
        if math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{key} must be a finite number, not {_shown(value)}")


def _shown(value: Any) -> str:
    return reprlib.repr(value)[:100]


def _pixels(path: Path) -> tuple[np.ndarray, np.ndarray | None]:
    """Shades from 0 to 255, and which are opaque, unless all are."""
    if not os.path.isfile(path):  # unlike Path.is_file, it takes a name of any length
        raise ValueError(f"its image {str(path)[:300]} does not exist")
    with library_errors(f"its image {path} cannot be read"), _opened(path) as image:
        if image.mode.startswith("I"):  # 16 bits, which converting would clip
            return np.rint(np.asarray(image) / 257).astype(np.uint8), None
        if image.mode == "L" and "transparency" not in image.info:
            return np.asarray(image), None
        both = np.asarray(image.convert("RGBA").convert("LA"))
    return both[..., 0], both[..., 1] == 255


def _opened(path: Path) -> Any:
    """Pillow's own limit on the size suits photographs, and can be lifted only for the whole process."""
    from PIL import Image

    with _OPENING:
        limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            image = Image.open(path)
        finally:
            Image.MAX_IMAGE_PIXELS = limit
    if image.width * image.height > MOST_CELLS:
        image.close()
        raise ValueError(f"it has {image.width} by {image.height} cells, and {MOST_CELLS:,} are the most")
    return image


def _occupancy(shades: np.ndarray, opaque: np.ndarray | None, entries: dict[str, Any]) -> np.ndarray:
    mode, negate = (
        one.lower() if isinstance(one, str) else _shown(one)
        for one in (entries.get("mode", MODES[0]), entries["negate"])
    )
    if mode not in MODES:
        raise ValueError(f"mode must be {', '.join(MODES)}, not {_shown(mode)}")
    if mode == "raw":
        return np.where(shades <= OCCUPIED, shades.astype(np.int8), np.int8(UNKNOWN))
    free, occupied = (_number(key, entries[key]) for key in ("free_thresh", "occupied_thresh"))
    if not 0 <= free < occupied <= 1:
        raise ValueError(f"free_thresh {free:g} must be below occupied_thresh {occupied:g}, both from 0 to 1")
    chances = (
        np.arange(256) / 255 if _number("negate", _TRUTHS.get(negate, negate)) else 1 - np.arange(256) / 255
    )
    between = np.rint(100 * (chances - free) / (occupied - free)) if mode == "scale" else UNKNOWN
    by_shade = np.where(chances <= free, FREE, np.where(chances >= occupied, OCCUPIED, between))
    cells = by_shade.astype(np.int8)[shades]
    return cells if opaque is None else np.where(opaque, cells, np.int8(UNKNOWN))
