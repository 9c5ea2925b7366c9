"""How much memory a process holds, in megabytes."""

import re
from pathlib import Path


def resident_megabytes(pid: int | str = "self") -> float:
    return _megabytes("VmRSS", pid)


def peak_megabytes() -> float:
    return _megabytes("VmHWM", "self")


def _megabytes(field: str, pid: int | str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) * 1024 / 1e6
