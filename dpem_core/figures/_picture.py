"""A figure's picture: from a PNG or a JPEG, or from a page of a PDF."""

import hashlib
import io
import json
import subprocess
import sys
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dpem_core import _limits
from dpem_core._errors import InputError
from dpem_core.formats._files import check_file_size

LONGEST_SIDE = 2_600  # pixels: a larger picture is scaled down to this
MOST_CORNERS, MOST_WORDS = 200_000, 5_000  # that are kept of a PDF's page
LINES_LOST = (
    f"The page's lines have over {MOST_CORNERS:,} corners, so their exact coordinates are not used. It is traced as a "
    "picture."
)
_PDF_SECONDS = 30
_METADATA = (b"tEXt", b"zTXt", b"iTXt", b"iCCP")

Word = tuple[float, float, str]  # the column and row of its middle, and its letters


@dataclass(frozen=True, eq=False)
class Picture:
    png: bytes
    paths: bytes = b"[]"  # JSON: the lines that a PDF draws, in the picture's pixels

    @cached_property
    def pixels(self) -> NDArray[np.uint8]:
        """As [row, column, colour]."""
        return np.asarray(_opened(self.png).convert("RGB"))

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.png + self.paths).hexdigest()[:24]


class Page(NamedTuple):
    picture: Picture
    pages: int  # in its PDF
    words: list[Word]
    lines_lost: bool


def is_pdf(content: bytes) -> bool:
    return b"%PDF-" in content[:1024]


def is_picture(content: bytes) -> bool:
    return content.startswith((b"\x89PNG", b"\xff\xd8"))


def read_picture(content: bytes) -> Picture:
    from PIL import Image, ImageOps

    check_file_size(len(content), _limits.FIGURE_BYTES)
    opened = _opened(content)
    try:
        upright = ImageOps.exif_transpose(opened) or opened
        if upright.mode.startswith("I"):  # 16 bits of grey, which converting would clip to white
            grey = np.asarray(upright)
            upright = Image.fromarray(
                np.where(grey == opened.info.get("transparency"), 255, grey >> 8).astype(np.uint8)
            )
        upright = upright.convert("RGBA")
    except (OSError, ValueError, SyntaxError):
        raise InputError("The picture is damaged, or cut short.") from None
    flat = Image.alpha_composite(Image.new("RGBA", upright.size, "white"), upright).convert("RGB")
    flat.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
    output = io.BytesIO()
    flat.save(output, "PNG", compress_level=3)
    return Picture(output.getvalue())


def longest_side(content: bytes) -> int:
    """Before any scaling down."""
    return max(_opened(content).size)


def stored_picture(png: bytes, paths: bytes) -> Picture:
    _opened(png)
    return Picture(png, paths)


def _opened(content: bytes) -> Any:
    """Only its header is read, so a huge one is refused at once."""
    from PIL import Image

    too_large = f"The picture has more than the limit of {_limits.FIGURE_PIXELS // 10**6} million pixels. Crop it."
    try:
        opened = Image.open(io.BytesIO(_without_metadata(content)), formats=["PNG", "JPEG"])
    except Image.DecompressionBombError:
        raise InputError(too_large) from None
    except (OSError, ValueError, SyntaxError):
        raise InputError("This is not a PNG or JPEG picture, or it is damaged.") from None
    if opened.width * opened.height > _limits.FIGURE_PIXELS:
        raise InputError(too_large)
    return opened


def _without_metadata(content: bytes) -> bytes:
    """Drawing programs leave megabytes of it in a PNG, which Pillow refuses to unpack."""
    if not content.startswith(b"\x89PNG"):
        return content
    kept, at = [content[:8]], 8
    while content[at + 4 : at + 8].isalpha():
        end = at + 12 + int.from_bytes(content[at : at + 4])
        if content[at + 4 : at + 8] not in _METADATA:
            kept.append(content[at:end])
        at = end
    return b"".join(kept)


def read_page(content: bytes, page: int) -> Page:
    """One page of a PDF, counted from 1. The renderer is native code, and runs apart."""
    check_file_size(len(content), _limits.FIGURE_BYTES)
    command = [sys.executable, "-P", "-m", "dpem_core.figures._pdf", str(page)]
    try:
        done = subprocess.run(command, input=content, capture_output=True, timeout=_PDF_SECONDS)
    except subprocess.TimeoutExpired:
        raise InputError(f"Drawing the page took over the limit of {_PDF_SECONDS} s. Use a picture of it.") from None
    if done.returncode:
        raise InputError("The PDF cannot be read. It may be damaged, or have a password.")
    about, _, png = done.stdout.partition(b"\n")
    answer = json.loads(about)
    if "error" in answer:
        raise InputError(answer["error"])
    picture = Picture(png, json.dumps(answer["paths"] or []).encode())
    return Page(picture, answer["pages"], list(map(tuple, answer["words"])), answer["paths"] is None)
