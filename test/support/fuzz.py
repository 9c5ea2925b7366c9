"""Seeded damage to a file's bytes."""

import re

import numpy as np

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


def survives(read, path, content, count):
    """What `read` gave for the mutations that it took. The rest must raise a ValueError with the name."""
    taken = []
    for mutation in mutations(content, count):
        path.write_bytes(mutation)
        try:
            taken.append(read(path))
        except ValueError as error:
            assert str(error).startswith(f"{path}: "), error
    assert len(taken) < count, "no damage was noticed"
    return taken
