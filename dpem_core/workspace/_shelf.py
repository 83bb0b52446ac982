"""One person's saved projects."""

import hashlib
import json
import os
import re
import secrets
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import count
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from platformdirs import user_data_path

from dpem_core._errors import InputError, counted
from dpem_core.data._examples import EXAMPLES
from dpem_core.workspace._autosave import Autosave, last_use
from dpem_core.workspace._project import Project
from dpem_core.workspace._project_format import MANIFEST

_OWN = "own"
LONGEST_NAME = 80


class Entry(NamedTuple):
    key: str
    name: str
    contents: str
    turn: int  # higher for a project that was used later
    used: float  # when it was last opened or changed


class Shelf:
    """Of the browser that holds a token; or, with none, of the person whose machine this is."""

    def __init__(self, token: str | None) -> None:
        self.folder = Path(os.environ.get("DPEM_DATA_DIR") or user_data_path("dpem", appauthor=False)) / "autosave"
        # A hash, so that a path can be shown without giving away the token that opens the work.
        self._owner = hashlib.sha256(token.encode()).hexdigest()[:32] if token else _OWN
        # Format 1 kept one project, under the hash alone. On their own machine, all of those are the person's.
        self._keys = re.compile(
            rf"{self._owner}(-[\w-]+)?" if token else rf"{_OWN}-\w+|[0-9a-f]{{32}}(-unreadable-\d+)?"
        )

    def entries(self) -> list[Entry]:
        """The last used first."""
        found = []
        for manifest in self.folder.glob(f"*/{MANIFEST}"):
            if self._keys.fullmatch(manifest.parent.name):
                with suppress(OSError):  # another running copy may have just deleted it
                    name, contents = _described(manifest, manifest.stat().st_mtime_ns)
                    found.append(Entry(manifest.parent.name, name, contents, *last_use(manifest.parent)))
        return sorted(found, key=lambda entry: (entry.turn, entry.used), reverse=True)

    def new(self) -> Autosave:
        return Autosave(self.folder / f"{self._owner}-{secrets.token_hex(6)}")

    def note_use(self, autosave: Autosave) -> None:
        """Put it first. The order is counted, since clocks are coarse, and other programs touch folders."""
        others = [entry.turn for entry in self.entries() if entry.key != autosave.folder.name]
        with suppress(OSError):  # a project still opens on a full disk
            autosave.record_use(1 + max(others, default=0))

    def take(self, key: str) -> tuple[Autosave, Project]:
        """To work on it. One that cannot be read stays as it is."""
        autosave = self._autosave(key)
        try:
            autosave.claim()
            project = self._load(autosave)
            self.note_use(autosave)
        except (InputError, OSError):
            autosave.release()
            raise
        return autosave, project

    def copy(self, key: str) -> None:
        project, copy = self._load(self._autosave(key)), self.new()
        copy.save(replace(project, name=self.free_name(f"{project.name} (copy)")))
        self.note_use(copy)
        copy.release()

    def delete(self, key: str) -> None:
        self._autosave(key).delete()

    def free_name(self, wanted: str, but_for: str = "") -> str:
        taken = {entry.name for entry in self.entries() if entry.key != but_for}
        names = (wanted[:LONGEST_NAME] + f" {number}" * (number > 1) for number in count(1))
        return next(name for name in names if name not in taken)

    def _autosave(self, key: str) -> Autosave:
        if key not in [entry.key for entry in self.entries()]:
            raise InputError("That project is no longer there.")
        return Autosave(self.folder / key)

    def _load(self, autosave: Autosave) -> Project:
        try:
            project = autosave.load()
        except InputError as error:
            raise InputError(
                f"A saved project could not be opened, and is kept in {autosave.folder}. {error}"
            ) from None
        data = project.analysis.data
        return replace(project, name=project.name or name_for(data.example, data.path))


def name_for(example: str | None, path: str | None) -> str:
    """After its data."""
    return EXAMPLES[example].title if example else PureWindowsPath(path or "Untitled").stem[:LONGEST_NAME]


@lru_cache(1_000)
def _described(manifest: Path, _changed: int) -> tuple[str, str]:
    try:
        values = json.loads(manifest.read_bytes())
        data, arms = values["analysis"]["data"], (values["trial"] or {}).get("arms", [])
        patients = counted(sum(arm["patients"] for arm in arms), "patient")
        contents = f"{patients}, {counted(len(values['fitted']), 'fitted model')}"
        contents += f", {len(others) + 1} endpoints" if (others := values.get("others")) else ""
        return str(values.get("name") or name_for(data.get("example"), data.get("path"))), contents
    except (ValueError, LookupError, TypeError, AttributeError):
        return "Unreadable project", "damaged, or from a newer version"
