"""The text header that PCD and PLY put before a body of text or bytes."""

import re
from dataclasses import dataclass
from pathlib import Path

from ...config.encoding import decode_text, wide_encoding

MAX_HEADER_BYTES = 1 << 20  # descriptors with hundreds of fields need a few kilobytes
_LINE = re.compile(rb"([^\r\n]*)(\r*\n|\r|\Z)")


@dataclass(frozen=True)
class Parts:
    header: list[list[str]]
    """The words of each header line, with the first in lower case."""
    body: memoryview
    body_line: int
    """The number of the body's first line."""

    def body_lines(self) -> list[str]:
        return decode_text(bytes(self.body)).split("\n")


def split_file(path: Path, last_keyword: str) -> Parts:
    raw = path.read_bytes()
    if wide_encoding(raw):
        raw = decode_text(raw).encode()
    header, ending = [], b""
    for number, line in enumerate(_LINE.finditer(raw, 0, MAX_HEADER_BYTES), 1):
        words = line[1].decode(errors="replace").replace("\ufeff", "").split()
        if words:
            header.append([words[0].lower(), *words[1:]])
            if header[-1][0] == last_keyword:
                # After a lone CR, a binary body's first byte may happen to be a line feed.
                end = line.end(1) + 1 if ending == b"\r" else line.end()
                return Parts(header, memoryview(raw)[end:], number + 1)
        ending = line[2]
    kind = path.suffix[1:].upper()
    raise ValueError(f"its header has no {last_keyword} line: it is truncated, or is not a {kind} file")


def whole_number(word: str, what: str) -> int:
    if not re.fullmatch(r"[0-9]{1,30}", word):
        raise ValueError(f"the header's {what} must be a whole number, not {word[:40]!r}")
    return int(word)


def holds_more(rest: memoryview, record_size: int) -> bool:
    """Whether points that the header did not count follow. PCL pads with zeros, and others add a line end."""
    return len(rest) >= record_size and bool(bytes(rest).strip(b"\0\r\n"))
