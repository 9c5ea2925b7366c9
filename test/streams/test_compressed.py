"""point_cloud_transport's clouds."""

import gzip
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from support import needs

from pmc_registration.io.bags.storage import zstd
from pmc_registration.streams.clouds import cloud_of

ROWS = np.array([[9, 1, 2, 3], [8, -4, 5.5, 6], [7, 7, 8, -9], [6, 0.25, 0, 1]], "<f4")
# Those rows from libdraco 1.5.5, with an attribute for each field as the plugin makes them.
DRACO = bytes.fromhex(
    "445241434f02030000008000010b64656475706c69636174650401000000000400000001040409010000000901000100"
    "0901000200090100030000000000001041000000410000e0400000c0400000803f000080c00000e0400000803e000000"
    "400000b0400000004100000000000040400000c040000010c10000803f"
)


def message(kind, packed):
    names = ("intensity", "x", "y", "z")
    fields = [Fields(name=name, offset=4 * k, datatype=7) for k, name in enumerate(names)]
    layout = {"height": 1, "width": 4, "point_step": 16, "row_step": 64, "is_bigendian": False}
    return Fields(fields=fields, compressed_data=packed, format=kind, **layout)


@pytest.mark.parametrize("kind", ["zstd", "zlib", "draco"])
def test_each_plugins_cloud_is_read_and_damage_is_named(kind):
    needs.module("DracoPy")
    packed = {"zstd": zstd().compress(ROWS.tobytes()), "zlib": gzip.compress(ROWS.tobytes()), "draco": DRACO}[
        kind
    ]
    assert cloud_of(message(kind, packed)).points.tolist() == ROWS[:, 1:].tolist()
    with pytest.raises(ValueError, match="damaged"):
        cloud_of(message(kind, b"not what it says"))


@pytest.mark.parametrize(("wide", "start", "cause"), [(0, 1.7e9, "not deskewed"), (2, 5e6, "blurs clouds")])
def test_what_dracopy_rounds_too_far_is_named(wide, start, cause):
    needs.module("DracoPy")
    assert ROWS[:, wide].tobytes() in DRACO
    packed = DRACO.replace(ROWS[:, wide].tobytes(), (ROWS[:, wide] / 100 + np.float32(start)).tobytes())
    rounded, exact = message("draco", packed), message("draco", DRACO)
    for one in rounded, exact:
        one.fields[0].name, one.fields[wide].datatype = "timestamp", 8
    assert cloud_of(exact).times.tolist() == ROWS[:, 0].tolist()
    with pytest.warns(UserWarning, match=cause):
        assert (cloud_of(rounded).times is None) == (wide == 0)


def test_a_few_bytes_that_stand_for_gigabytes_are_refused_unread():
    huge = message("zstd", zstd().compress(bytes(1 << 20)))
    huge.width = 90_000_000
    with pytest.raises(ValueError, match="would unpack to over"):
        cloud_of(huge)
