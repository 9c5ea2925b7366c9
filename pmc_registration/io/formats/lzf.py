"""LZF, the compression inside PCD files. No distribution of ROS packages a Python module for it."""


def decompress(packed: bytes, size: int) -> bytearray:
    """At least the first `size` bytes. Memory grows with what the data holds, not with what it claims."""
    out, at = bytearray(), 0
    try:
        while len(out) < size:
            control = packed[at]
            if control < 32:  # that many bytes, and one more, as they are
                end = at + control + 2
                out += packed[at + 1 : end]
                at = end
                continue
            length = (control >> 5) + 2  # a copy of earlier output
            if length == 9:
                at += 1
                length += packed[at]
            distance = ((control & 31) << 8) + packed[at + 1] + 1
            at += 2
            start = len(out) - distance
            if start < 0:
                raise ValueError("the compressed data is damaged: it refers to bytes before its start")
            if distance >= length:
                out += out[start : start + length]
            else:
                out += (out[start:] * (length // distance + 1))[:length]
    except IndexError:
        raise ValueError(f"the compressed data is damaged: it gives {len(out):,} of {size:,} bytes") from None
    return out
