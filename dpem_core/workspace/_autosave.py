"""Keeping each user's work on disk, readable by the server's account alone."""

import hashlib
import os
import shutil
import time
from pathlib import Path

from platformdirs import user_data_path

from dpem_core._errors import InputError
from dpem_core.workspace._project import Project
from dpem_core.workspace._project_format import MANIFEST, pack, part_bytes, unpack


class Autosave:
    """The manifest is replaced in one step, after the parts that it names, so a kill leaves the old work or the new."""

    def __init__(self, token: str) -> None:
        root = Path(os.environ.get("DPEM_DATA_DIR") or user_data_path("dpem", appauthor=False)) / "autosave"
        # Named by a hash, so that the path can be shown without giving away the token that opens the work.
        self.folder = root / hashlib.sha256(token.encode()).hexdigest()[:32]
        self._written: dict[str, object] = {}

    def exists(self) -> bool:
        return (self.folder / MANIFEST).is_file()

    def load(self) -> Project:
        """One that cannot be read is set aside, so that new work does not overwrite it."""
        try:
            return unpack((self.folder / MANIFEST).read_bytes(), lambda name: (self.folder / name).read_bytes())
        except InputError as error:
            aside = self.folder.rename(f"{self.folder}-unreadable-{time.time_ns()}")
            raise InputError(f"Your autosaved work could not be opened, and was kept in {aside}. {error}") from None

    def save(self, project: Project) -> None:
        manifest, parts = pack(project)
        for folder in (self.folder.parent, self.folder):
            folder.mkdir(0o700, parents=True, exist_ok=True)
        for name, part in parts.items():
            if self._written.get(name) is not part or not (self.folder / name).exists():
                self._write(name, part_bytes(parts, name))
        self._write(MANIFEST, manifest)
        self._written = dict(parts)
        for path in self.folder.iterdir():
            if path.name != MANIFEST and path.name not in parts:
                path.unlink()

    def delete(self) -> None:
        for folder in self.folder.parent.glob(f"{self.folder.name}*"):
            shutil.rmtree(folder)

    def _write(self, name: str, content: bytes) -> None:
        unfinished = self.folder / f"{name}.unfinished"
        with open(unfinished, "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(self.folder / name)
