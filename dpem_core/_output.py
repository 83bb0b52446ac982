"""Writing a file that the user asked for."""

from pathlib import Path

from dpem_core._errors import InputError


def write_file(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"'{path}' cannot be written: {error.strerror}.") from None
