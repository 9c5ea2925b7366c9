"""Text files as editors and spreadsheets save them. Settings, clouds and poses all come through here."""

import codecs

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UNDECODED = "\ufffd"


def wide_encoding(raw: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or by the zero bytes of mostly ASCII text."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:512]
    for high, low, encoding in ((head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 16:
            return encoding
    return None


def decode_text(raw: bytes) -> str:
    """The text, with "\\n" between lines and no marks.

    A legacy code page is not guessed: its letters become `UNDECODED`, which is harmless in a title or a
    comment and is refused in a value.
    """
    text = raw.decode(wide_encoding(raw) or "utf-8", errors="replace")
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a")  # the end-of-file mark of DOS tools
