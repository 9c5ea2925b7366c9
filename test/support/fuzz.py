"""Seeded damage to a file's bytes, which is read under a cap on memory and time.

PMC_FUZZ multiplies the number of mutations, as `make fuzz` does.
"""

import contextlib
import io
import os
import re
import resource
import signal
import zipfile
from pathlib import Path

import numpy as np

SPARE_BYTES, SECONDS = 400 << 20, 3.0  # beyond what the process has, and of processor time for one file
WORDS = [
    b"0",
    b"1",
    b"-1",
    b"3",
    b"999999999999",
    b"4294967295",
    b"9" * 40,
    b"1e999",
    b"nan",
    b"",
    b"x",
    b'"',
]
WORDS += [b"list", b",", b";", b"1,234", b"\n", b"\xff\xfe", b"#", b"&a", b"*a", b"[", "٣²".encode()]


def mutations(content, count, seed=0):
    """Each has one to three faults. Half of them fall near the start, where the header is."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        data = bytearray(content)
        for _ in range(rng.integers(1, 4)):
            at = int(rng.integers(0, max(1, min(len(data), 400) if rng.random() < 0.5 else len(data))))
            fault = rng.integers(6)
            if fault == 0:
                del data[at:]
            elif fault == 1:
                del data[at : at + rng.integers(1, 12)]
            elif fault == 2:
                data[at : at + 1] = rng.bytes(1)
            elif fault == 3:
                data[at : at + 4] = [b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", bytes(4)][rng.integers(3)]
            elif fault == 4:
                data[at:at] = data[at : at + rng.integers(1, 40)]
            elif word := re.search(rb"[\w.]+", bytes(data[at:])):
                data[at + word.start() : at + word.end()] = WORDS[rng.integers(len(WORDS))]
        yield bytes(data)


def inner_mutations(content, count):
    """Of one member of a zip archive at a time, whose checksum then holds."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for seed in range(count):
        chosen = list(members)[seed % len(members)]
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for name, data in members.items():
                archive.writestr(name, next(mutations(data, 1, seed)) if name == chosen else data)
        yield packed.getvalue()


@contextlib.contextmanager
def capped():
    """Running out of either ends in an AssertionError, whatever the reader makes of it."""
    late = []

    def give_up(*_):
        late.append(True)
        raise KeyboardInterrupt

    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    limits, handler = resource.getrlimit(resource.RLIMIT_AS), signal.signal(signal.SIGPROF, give_up)
    if "asan" not in os.environ.get("LD_PRELOAD", ""):
        resource.setrlimit(resource.RLIMIT_AS, (used + SPARE_BYTES, limits[1]))
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    try:
        yield
    except ValueError as error:
        assert not re.search("(?i)memory|allocate", str(error).partition(": ")[2]), error
        raise
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        resource.setrlimit(resource.RLIMIT_AS, limits)
        signal.signal(signal.SIGPROF, handler)
        assert not late, f"it took over {SECONDS} s"


def survives(read, path, content, count, mutate=mutations):
    """What `read` gave for the mutations that it took. The rest must raise a ValueError with the name."""
    path.write_bytes(content)
    read(path)  # loads the libraries
    taken, count = [], count * int(os.environ.get("PMC_FUZZ", 1))
    for mutation in mutate(content, count):
        path.write_bytes(mutation)
        try:
            with capped():
                taken.append(read(path))
        except ValueError as error:
            assert str(error).startswith((f"{path}: ", f"{path} ")) and len(str(error)) < 2000, error
    assert len(taken) < count, "no damage was noticed"
    return taken
