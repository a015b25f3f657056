"""The size that a NetCDF 3 file should have. The library reads what is cut off as zeros."""

from __future__ import annotations

import math
from typing import BinaryIO

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    """Reads the fields of a header in turn, in the classic, 64-bit offset or 64-bit data format."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        version = self.number(4) % 256
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def number(self, size: int) -> int:
        raw = self.file.read(size)
        if len(raw) < size:
            raise EOFError
        return int.from_bytes(raw, "big")

    def count(self) -> int:
        return self.number(self.count_bytes)

    def entries(self) -> range:
        self.number(4)  # the tag that says which list this is
        return range(self.count())

    def skip_values(self, item_bytes: int = 1) -> None:
        self.file.seek(_padded(self.count() * item_bytes), 1)

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip_values()
            self.skip_values(_TYPE_BYTES[self.number(4)])


def promised_size(file: BinaryIO) -> int:
    """The offset at which the last value ends, from the header at the start of `file`.

    Raises
    ------
    EOFError, LookupError
        If the header itself is cut short or damaged.
    """
    header = _Header(file)
    records = header.count()
    if records == 256**header.count_bytes - 1:  # a streamed file does not say how many it has
        records = 0
    lengths = []
    for _ in header.entries():
        header.skip_values()
        lengths.append(header.count())
    header.skip_attributes()

    ends, in_records = [0], []
    for _ in header.entries():
        header.skip_values()
        shape = [lengths[header.count()] for _ in range(header.count())]
        header.skip_attributes()
        size = _TYPE_BYTES[header.number(4)] * math.prod(filter(None, shape))
        header.count()  # the stored size, which overflows for large variables
        begin = header.number(header.offset_bytes)
        if 0 in shape:
            in_records.append((begin, size))
        else:
            ends.append(begin + size)
    if records and in_records:
        sizes = [size for _, size in in_records]
        stride = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
        ends += [begin + (records - 1) * stride + size for begin, size in in_records]
    return max(ends)
