import csv
import io
import struct
import subprocess
import sys
import zipfile

import laspy
import numpy as np
import pytest
from support import needs
from support.fuzz import survives

from pmc_registration.io import read_cloud, write_cloud
from pmc_registration.io.clouds import READERS, WRITERS

NEAR = np.random.default_rng(0).normal(0, [20, 20, 1], (300, 3)).astype(np.float32).astype(float)
FAR = NEAR / 3 + [612_345.678, 5_412_345.678, 300]
THREE = np.array([[1.5, -2, 3], [4, 5.25, 6], [7, 8, -9.75]])
THREE_TEXT = b"1.5 -2 3\n4 5.25 6\n7 8 -9.75\n"
XYZ = "property float x\nproperty float y\nproperty float z\n"


def pcd(data, count=3, fields="x y z", sizes="4 4 4", types="F F F"):
    return f"FIELDS {fields}\nSIZE {sizes}\nTYPE {types}\nPOINTS {count}\nDATA {data}\n".encode()


def ply(encoding, elements):
    return f"ply\nformat {encoding} 1.0\n{elements}end_header\n".encode()


def literal_lzf(data):
    runs = [data[at : at + 32] for at in range(0, len(data), 32)]
    packed = b"".join(bytes([len(run) - 1]) + run for run in runs)
    return struct.pack("<II", len(packed), len(data)) + packed


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def npz(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(f"{name}.npy", content)
    return file.getvalue()


LISTS = (
    "element face 1\nproperty list uchar int corners\nelement vertex 3\nproperty list ushort char seen\n"
    + XYZ
)
UNUSUAL = {
    "text.pcd": pcd("ascii") + THREE_TEXT,
    "wide.pcd": (pcd("ascii") + THREE_TEXT).decode().encode("utf-16"),
    "reversed.PCD": pcd("binary", 3, "z y x", "8 8 8") + THREE[:, ::-1].tobytes() + bytes(500),
    "padding.pcd": pcd("binary_compressed", 3, "_ x y z", "4 4 4 4", "U F F F")
    + literal_lzf(THREE.T.astype("<f4").tobytes()),
    "text.ply": ply("ascii", LISTS) + b"3 0 1 2\n0 1.5 -2 3\n2 9 9 4 5.25 6\n1 9 7 8 -9.75\n",
    "lists.ply": ply("binary_big_endian", LISTS)
    + struct.pack(">B3i", 3, 0, 1, 2)
    + b"".join(struct.pack(f">H{n}x3f", n, *point) for n, point in enumerate(THREE)),
    "fortran.npy": npy(np.asfortranarray(np.hstack([THREE, THREE]).astype(">f4"))),
    "organised.npy": npy(np.vstack([THREE, [np.nan, 0, 0]]).reshape(2, 2, 3)),
    "records.npy": npy(np.rec.fromarrays(THREE.T[::-1], names="Z,Y,X")),
    "only.npz": npz(anything=npy(THREE)),
    "named.npz": npz(colors=npy(-THREE), points=npy(THREE)),
    "axes.npz": npz(**{axis: npy(column) for axis, column in zip("xyz", THREE.T, strict=True)}),
    "nuscenes.pcd.bin": np.pad(THREE, ((0, 0), (0, 2))).astype("<f4").tobytes(),
}
BAD = {
    "none.pcd": (pcd("ascii", 0), "empty"),
    "nan.pcd": (pcd("ascii", 1) + b"nan nan nan\n", "empty"),
    "zero.ply": (b"", "empty"),
    "short.pcd": (pcd("ascii", 4) + THREE_TEXT, "truncated.* 4 points, and there are 3"),
    "long.pcd": (pcd("binary", 2) + THREE.astype("<f4").tobytes(), "promises 2 points, and there are 3"),
    "word.pcd": (pcd("ascii") + THREE_TEXT.replace(b"5.25", b"five"), "line 7: 'five' is not a number"),
    "flat.pcd": (pcd("ascii", fields="x y i") + THREE_TEXT, "no z field"),
    "back.pcd": (pcd("binary_compressed") + struct.pack("<II", 2, 36) + b"\x20\x05", "damaged"),
    "lost.ply": (
        ply("ascii", f"element vertex 3\n{XYZ}element face 2\nproperty int a\n") + THREE_TEXT,
        "truncated",
    ),
    "page.ply": (b"<!DOCTYPE html><html>", "web page"),
    "pointer.las": (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    "pickle.npy": (npy(np.array([{}])), "pickled"),
    "flat.npy": (npy(THREE[:, :2]), r"shape \(3, 2\)"),
    "complex.npy": (npy(THREE + 1j), "real numbers"),
    "two.npz": (npz(a=npy(THREE), b=npy(THREE)), "ambiguous"),
    "three.bin": (NEAR.astype("<f4").tobytes(), "3 values a point"),
    "five.bin": (np.pad(NEAR, ((0, 0), (0, 2))).astype("<f4").tobytes(), "5 values a point"),
    "double.bin": (np.pad(NEAR / 3, ((0, 0), (0, 1))).tobytes(), "not KITTI's"),
    "scan.rcp": (b"ASTM", "extension '.rcp' is none of .pcd"),
    "scan.mcap": (b"\x89MCAP", "use `pmc-registration bag`"),
}


def saved(folder, name, content):
    (folder / name).write_bytes(content)
    return folder / name


def test_every_real_file_gives_its_listed_count(data, capfd):
    with (data / "files/files.tsv").open() as file:
        counts = {
            data / "files" / row["name"]: int(row["finite_points"])
            for row in csv.DictReader(file, delimiter="\t")
        }
    clouds = {path: count for path, count in counts.items() if path.suffix in READERS}
    assert len(clouds) >= 37
    for path, count in clouds.items():
        if count:
            points = read_cloud(path)
            assert (points.shape, points.dtype) == ((count, 3), np.float64), path.name
        else:
            with pytest.raises(ValueError, match="is empty"):
                read_cloud(path)
    assert capfd.readouterr() == ("", "")


def test_real_files_give_the_points_that_open3d_reads(data):
    open3d = needs.module("open3d")
    names = ["pcl_milk_color.pcd", "pcl_kinect_organised.pcd", "velodyne_padding_fields.pcd", "pcl_bun0.pcd"]
    for name in [
        *names,
        "happly_big_endian.ply",
        "bun000_range_grid.ply",
        "binary_crlf_header.ply",
        "pdal_test.pts",
    ]:
        path = data / "files" / name
        theirs = open3d.io.read_point_cloud(str(path), remove_nan_points=True).points
        np.testing.assert_allclose(read_cloud(path), theirs, rtol=1e-6, err_msg=name)


@pytest.mark.parametrize("name", UNUSUAL)
def test_reads_unusual_layouts(tmp_path, name):
    assert np.array_equal(read_cloud(saved(tmp_path, name, UNUSUAL[name])), THREE)


def test_reads_an_array_with_a_point_in_each_column(tmp_path):
    assert np.array_equal(read_cloud(saved(tmp_path, "a.npy", npy(NEAR.T))), NEAR)


@pytest.mark.parametrize("name", BAD)
def test_refuses_a_bad_file_with_its_name_and_the_cause(tmp_path, name):
    content, cause = BAD[name]
    with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
        read_cloud(saved(tmp_path, name, content))


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        read_cloud(tmp_path / "absent.pcd")
    with pytest.raises(ValueError, match="is a folder"):
        read_cloud(tmp_path)


@pytest.mark.parametrize("suffix", WRITERS)
def test_what_is_written_reads_back_without_losing_precision(tmp_path, suffix):
    path = tmp_path / f"cloud{suffix.upper()}"
    for points in [NEAR] if suffix == ".bin" else [NEAR, FAR]:
        write_cloud(path, points)
        np.testing.assert_allclose(read_cloud(path), points, rtol=0, atol=1e-6 if ".la" in suffix else 0)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("suffix", [".pcd", ".ply"])
def test_open3d_reads_what_is_written(tmp_path, suffix):
    write_cloud(tmp_path / f"a{suffix}", NEAR)
    assert np.array_equal(
        needs.module("open3d").io.read_point_cloud(str(tmp_path / f"a{suffix}")).points, NEAR
    )


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = saved(tmp_path, "a.bin", b"old")
    with pytest.raises(ValueError, match="float32 would blur"):
        write_cloud(path, FAR)
    assert path.read_bytes() == b"old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("suffix", [".pcd", ".ply", ".las", ".laz", ".npy", ".npz", ".pts"])
def test_a_file_cut_anywhere_is_refused(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    write_cloud(path, NEAR)
    content = path.read_bytes()
    for size in range(0, len(content) - 70, len(content) // 30):
        path.write_bytes(content[:size])
        with pytest.raises(ValueError, match=r"truncated|empty|needs three|not a number"):
            read_cloud(path)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "name", [*UNUSUAL, "a.pcd", "a.ply", "a.bin", "a.las", "a.laz", "a.pts", "a.csv", "a.npy", "a.npz"]
)
def test_fuzzed_files_give_finite_points_or_a_value_error(tmp_path, name):
    path = tmp_path / name
    if name not in UNUSUAL:
        write_cloud(path, NEAR[:20])
    count = 12 if name == "a.laz" else 200  # each LAZ file starts a process
    for points in survives(read_cloud, path, UNUSUAL.get(name) or path.read_bytes(), count):
        assert len(points) > 0 and points.shape[1] == 3 and np.isfinite(points).all()


UNDER_A_CAP = """
import resource, sys
import laspy, lazrs
from pmc_registration import read_cloud
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (300 << 20),) * 2)
for path in sys.argv[1:]:
    try:
        print(len(read_cloud(path)))
    except ValueError as error:
        print(error)
assert "open3d" not in sys.modules
"""


def test_absurd_counts_are_refused_under_a_memory_cap(tmp_path):
    files = []
    for count in (10**12, 90_000_000):
        array = npy(THREE).replace(b"(3, 3), }" + b" " * 12, f"({count}, 3), }}".encode().ljust(21))
        contents = {
            "text.pcd": pcd("ascii", count) + THREE_TEXT,
            "binary.pcd": pcd("binary", count) + bytes(36),
            "packed.pcd": pcd("binary_compressed", count)
            + struct.pack("<II", 2, count * 12 % 2**32)
            + bytes(2),
            "text.ply": ply("ascii", f"element vertex {count}\n{XYZ}") + THREE_TEXT,
            "binary.ply": ply("binary_little_endian", f"element vertex {count}\n{XYZ}") + bytes(36),
            "a.pts": f"{count}\n".encode() + THREE_TEXT,
            "a.npy": array,
            "a.npz": npz(points=array),
        }
        for name in ("a.las", "a.laz"):
            write_cloud(tmp_path / name, THREE)
            content = (tmp_path / name).read_bytes()
            contents[name] = content[:107] + struct.pack("<I", min(count, 2**32 - 1)) + content[111:]
        files += [saved(tmp_path, f"{count}-{name}", content) for name, content in contents.items()]
    done = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP, *files], capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    for path, line in zip(files, done.stdout.splitlines(), strict=True):
        assert line.startswith(str(path)) and any(
            word in line for word in ("limit", "truncated", "damaged")
        ), line


def test_a_laz_layer_that_claims_gigabytes_is_refused_quietly(tmp_path, capfd):
    cloud = laspy.create(point_format=6, file_version="1.4")
    cloud.x, cloud.y, cloud.z = NEAR.T
    cloud.write(tmp_path / "a.laz")
    content = bytearray((tmp_path / "a.laz").read_bytes())
    # After the place of the chunk table, the first point as it is, and the chunk's count.
    first_layer_size = struct.unpack_from("<I", content, 96)[0] + 8 + cloud.point_format.size + 4
    struct.pack_into("<I", content, first_layer_size, 2**32 - 1)
    with pytest.raises(ValueError, match="cannot be decompressed"):
        read_cloud(saved(tmp_path, "a.laz", content))
    assert capfd.readouterr() == ("", "")
