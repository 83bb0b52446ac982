"""A zip file whose members are packed apart, so that every core can take some. `zipfile` packs one at a time."""

import struct
import zlib
from collections.abc import Iterable
from typing import NamedTuple

from isal import isal_zlib

_VERSION, _DEFLATED, _DATE = 20, 8, 33  # the date is the format's first day


class Member(NamedTuple):
    name: bytes
    content: bytes
    checksum: int
    size: int  # unpacked


def packed(name: str, parts: Iterable[bytes], effort: int | None) -> Member:
    """`effort` is zlib's level. With none, ISA-L packs as tightly as level 1, in under a third of the time."""
    bits = -zlib.MAX_WBITS
    packer = isal_zlib.compressobj(1, wbits=bits) if effort is None else zlib.compressobj(effort, wbits=bits)
    found, checksum, size = [], 0, 0
    for part in parts:
        found.append(packer.compress(part))
        checksum, size = isal_zlib.crc32(part, checksum), size + len(part)
    return Member(name.encode("ascii"), b"".join([*found, packer.flush()]), checksum, size)


def archive(members: list[Member]) -> bytes:
    """The limit on a workbook's cells keeps it within the plain format's 4 GB."""
    body, index, place = [], [], 0
    for name, content, checksum, size in members:
        about = struct.pack("<5H3L2H", _VERSION, 0, _DEFLATED, 0, _DATE, checksum, len(content), size, len(name), 0)
        body += [b"PK\3\4" + about + name, content]
        index.append(b"PK\1\2" + struct.pack("<H", _VERSION) + about + struct.pack("<3H2L", 0, 0, 0, 0, place) + name)
        place += len(body[-2]) + len(content)
    end = b"PK\5\6" + struct.pack("<4H2LH", 0, 0, len(members), len(members), sum(map(len, index)), place, 0)
    return b"".join([*body, *index, end])
