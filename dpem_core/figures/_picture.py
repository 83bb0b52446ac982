"""A figure's picture: from a PNG or a JPEG, or from a page of a PDF."""

import hashlib
import io
import json
import subprocess
import sys
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpem_core import _limits
from dpem_core._errors import InputError
from dpem_core.formats._files import check_file_size

LONGEST_SIDE = 2_600  # pixels: a larger picture is scaled down to this
_PDF_SECONDS = 30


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


def is_pdf(content: bytes) -> bool:
    return b"%PDF-" in content[:1024]


def is_picture(content: bytes) -> bool:
    return content.startswith((b"\x89PNG", b"\xff\xd8"))


def read_picture(content: bytes) -> Picture:
    from PIL import Image, ImageOps

    check_file_size(len(content), _limits.FIGURE_BYTES)
    opened = _opened(content)
    try:
        upright = (ImageOps.exif_transpose(opened) or opened).convert("RGBA")
    except (OSError, ValueError, SyntaxError):
        raise InputError("The picture is damaged, or cut short.") from None
    flat = Image.alpha_composite(Image.new("RGBA", upright.size, "white"), upright).convert("RGB")
    flat.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
    output = io.BytesIO()
    flat.save(output, "PNG", compress_level=3)
    return Picture(output.getvalue())


def stored_picture(png: bytes, paths: bytes) -> Picture:
    _opened(png)
    return Picture(png, paths)


def _opened(content: bytes) -> Any:
    """Only its header is read, so a huge one is refused at once."""
    from PIL import Image

    too_large = f"The picture has more than the limit of {_limits.FIGURE_PIXELS // 10**6} million pixels. Crop it."
    try:
        opened = Image.open(io.BytesIO(content), formats=["PNG", "JPEG"])
    except Image.DecompressionBombError:
        raise InputError(too_large) from None
    except OSError:
        raise InputError("This is not a PNG or JPEG picture, or it is damaged.") from None
    if opened.width * opened.height > _limits.FIGURE_PIXELS:
        raise InputError(too_large)
    return opened


def read_page(content: bytes, page: int) -> tuple[Picture, int]:
    """One page of a PDF, counted from 1; and how many it has. The renderer is native code, and runs apart."""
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
    return Picture(png, json.dumps(answer["paths"]).encode()), answer["pages"]
