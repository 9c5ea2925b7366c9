"""The coordinates in a LAS or LAZ file. Run as a program, it writes them to standard output as float64.

It imports nothing of the package, so that it starts quickly wherever that is installed.
"""

import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import laspy
import numpy as np

CHUNK_BYTES = 16 << 20  # read at a time, so that a false count allocates nothing
SPARE_BYTES = 384 << 20  # beyond the file's own size: many times what a chunk and the decoder's tables need


def open_reader(path: Path) -> laspy.LasReader:
    return laspy.open(path, laz_backend=laspy.LazBackend.Lazrs, read_evlrs=False)


def coordinates(path: Path) -> Iterator[bytes]:
    """x, y and z of one point after the other."""
    with open_reader(path) as reader, np.errstate(all="ignore"):
        for chunk in reader.chunk_iterator(CHUNK_BYTES // reader.header.point_format.size):
            yield np.column_stack([np.asarray(axis, float) for axis in (chunk.x, chunk.y, chunk.z)]).tobytes()


def main(path: Path) -> None:
    with suppress(OSError, ValueError):  # not Linux, or a lower limit is set already
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + SPARE_BYTES + path.stat().st_size,) * 2)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    sys.stdout.buffer.writelines(coordinates(path))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
