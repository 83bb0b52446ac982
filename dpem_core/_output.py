"""Writing a file that the user asked for."""

import os
from pathlib import Path

from dpem_core._errors import InputError


def write_file(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise _unwritable(path, error) from None


def check_outputs(outputs: list[Path | None], inputs: list[Path]) -> None:
    """Before the fit, so that its time is not lost."""
    taken = [path.resolve() for path in inputs]
    for path in filter(None, outputs):
        if not os.path.isdir(path.parent) or os.path.isdir(path):
            raise InputError(f"'{path}' cannot be written: it is a folder, or its folder does not exist.")
        if path.resolve() in taken:
            raise InputError(f"'{path}' is an input of this analysis, or another output. Choose a different name.")
        check_writable(path)
        taken.append(path.resolve())


def check_writable(path: Path) -> None:
    """By opening it, which alone shows that another program has it locked. It is left as it was."""
    try:
        if not os.path.lexists(path):
            path.touch()
            path.unlink()
        elif path.is_file():  # opening a pipe would wait for its reader
            path.open("ab").close()
    except OSError as error:
        raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> InputError:
    hint = " If it is open in Excel or Word, close it." if isinstance(error, PermissionError) else ""
    return InputError(f"'{path}' cannot be written: {error.strerror}.{hint}")
