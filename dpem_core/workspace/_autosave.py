"""Keeping one project on disk, readable by the server's account alone."""

import os
import re
import shutil
import time
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from dpem_core._errors import InputError
from dpem_core.workspace._project import Project
from dpem_core.workspace._project_format import MANIFEST, PART_NAME, pack, part_bytes, unpack

_LOCK, _USE = "open.lock", "last-use.txt"
_UNFINISHED = ".unfinished"


class InUse(InputError):
    def __init__(self) -> None:
        super().__init__("That project is open in another running copy of dpem. Leave it there, or make a copy.")


def last_use(folder: Path) -> tuple[int, float]:
    """Its turn among a person's projects, and the time. One with no record comes after those that have one."""
    with suppress(OSError, ValueError):
        turn, when = (folder / _USE).read_text(encoding="ascii").split()
        return int(turn), float(int(when))
    return 0, folder.stat().st_mtime


class Autosave:
    """The manifest is replaced in one step, after the parts that it names, so a kill leaves the old work or the new."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._written: dict[str, object] = {}
        self._lock = FileLock(folder / _LOCK, timeout=0, mode=0o600, thread_local=False)

    def claim(self) -> None:
        """Keep other running copies out. The system lifts the claim if this one dies."""
        try:
            if not self._lock.is_locked:
                self._lock.acquire()
        except Timeout:
            raise InUse from None

    def release(self) -> None:
        self._lock.release(force=True)

    def load(self) -> Project:
        return unpack((self.folder / MANIFEST).read_bytes(), lambda name: (self.folder / name).read_bytes())

    def save(self, project: Project) -> None:
        manifest, parts = pack(project)
        for folder in (self.folder.parent, self.folder):
            folder.mkdir(0o700, parents=True, exist_ok=True)
        self.claim()
        for name, part in parts.items():
            if self._written.get(name) is not part or not (self.folder / name).exists():
                self._write(name, part_bytes(parts, name))
        self._write(MANIFEST, manifest)
        self._written = dict(parts)
        for path in self.folder.iterdir():
            if path.name not in parts and _is_part(path):
                path.unlink()

    def record_use(self, turn: int) -> None:
        self._write(_USE, f"{turn} {time.time():.0f}".encode())

    def delete(self) -> None:
        if self.folder.exists():
            self.claim()
            (self.folder / MANIFEST).unlink(missing_ok=True)
            self.release()  # Windows cannot delete a file that is open
            shutil.rmtree(self.folder)

    def _write(self, name: str, content: bytes) -> None:
        unfinished = self.folder / (name + _UNFINISHED)
        with open(unfinished, "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(self.folder / name)


def _is_part(path: Path) -> bool:
    """What else is in the folder, such as a file server's index, is not ours to delete."""
    return path.is_file() and re.fullmatch(PART_NAME, path.name.removesuffix(_UNFINISHED)) is not None
