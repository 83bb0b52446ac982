"""Settings that name a file: life tables, hazard tables and registry counts. Each gets its numbers in its place."""

import warnings
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import Any

from dpem_core._errors import DataWarning, InputError
from dpem_core.data._doubts import warnings_in
from dpem_core.data._options import Names, Unit
from dpem_core.formats._files import read_bytes
from dpem_core.outside._death_risks import LifeTableOptions
from dpem_core.outside._hazard_table import read_hazard_table
from dpem_core.outside._life_table import US_LIFE_TABLE, US_LIFE_TABLE_NOTE, read_life_tables
from dpem_core.outside._registry import RegistryOptions, read_registry
from dpem_core.outside._roles import RoleOptions, to_keep

TOO_DEEP = "The analysis file is nested too deeply to be one."


class _LifeTableFiles(LifeTableOptions):
    path: Names


class _HazardTableFile(RoleOptions):
    path: str
    unit: Unit | None = None


class _RegistryFile(RegistryOptions):
    path: str


def warn_of(notes: Iterable[str], depth: int = 1) -> None:
    """Tell a program's author of the doubts among the notes, from this many calls below their own line."""
    for text in warnings_in(notes):
        warnings.warn(text, DataWarning, stacklevel=depth + 2)


def with_files_read(given: dict[str, Any]) -> dict[str, Any]:
    """For settings that are built in Python. Paths are relative to the working folder."""
    values = _plain_copy(given)
    warn_of(read_named_files(values, Path()), depth=3)
    return values


def _plain_copy(value: Any, depth: int = 0) -> Any:
    if depth > 20:
        raise InputError(TOO_DEEP)
    if isinstance(value, dict):
        return {key: _plain_copy(inner, depth + 1) for key, inner in value.items()}
    if type(value) is list:
        return [_plain_copy(inner, depth + 1) for inner in value]
    if type(value) is tuple:
        return tuple(_plain_copy(inner, depth + 1) for inner in value)
    return str(value) if isinstance(value, PathLike) else value


def tables_in(value: Any, depth: int = 0) -> Iterator[dict[str, Any]]:
    if depth > 20:
        raise InputError(TOO_DEEP)
    if isinstance(value, dict):
        yield value
    for inner in list(value.values()) if isinstance(value, dict) else value if isinstance(value, list | tuple) else ():
        yield from tables_in(inner, depth + 1)


def named_path(folder: Path | None, path: str) -> Path:
    if folder is None:
        raise InputError(
            f"The analysis file names the file '{path}', which an upload cannot read. Remove that setting, "
            "and upload the table on its page."
        )
    return folder / path


def read_named_files(values: dict[str, Any], folder: Path | None) -> list[str]:
    """Changes the values, and returns notes. With no `folder` they are an upload's, and no path is opened."""

    def content(path: str) -> bytes:
        return read_bytes(named_path(folder, path))

    notes: list[str] = []
    population = values.get("population")
    if isinstance(population, dict) and "example" in population:
        if population.pop("example") != "us" or "path" in population:
            raise InputError('The only life table that comes with dpem is example = "us", and it takes no path.')
        population["tables"] = read_life_tables([US_LIFE_TABLE.read_bytes()], LifeTableOptions())[0]
        notes.append(population.setdefault("source", US_LIFE_TABLE_NOTE))
    elif isinstance(population, dict) and "path" in population:
        files = _LifeTableFiles(**_taken(population, _LifeTableFiles.model_fields))
        population["tables"], notes = read_life_tables([content(path) for path in files.path], files)
        population["notes"] = to_keep(notes)
        if population["tables"][0].by_time:
            population.setdefault("age", 0)
    for settings in tables_in(values):
        table = settings.get("table") if settings.get("kind") == "centred" else None
        if isinstance(table, str) or (isinstance(table, dict) and "path" in table):
            file = _HazardTableFile(**({"path": table} if isinstance(table, str) else table))
            settings["table"], more = read_hazard_table(content(file.path), file, file.unit)
            notes += more
        for counts in settings["external"] if isinstance(settings.get("external"), list | tuple) else ():
            if isinstance(counts, dict) and "path" in counts:
                registry = _RegistryFile(**_taken(counts, _RegistryFile.model_fields))
                lists, more = read_registry(content(registry.path), registry)
                counts |= lists
                notes += more
    return notes


def _taken(values: dict[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {key: values.pop(key) for key in keys if key in values}
