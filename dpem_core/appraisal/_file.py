"""Reading and writing the appraisal file, which names an analysis file for each endpoint."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from dpem_core import _limits
from dpem_core._endpoints import KINDS, Kind
from dpem_core._errors import InputError, suggestion
from dpem_core.analysis._analysis import Analysis
from dpem_core.analysis._file import analysis_text, toml_text, toml_values
from dpem_core.appraisal._own_table import own_table_rows, read_own_table
from dpem_core.appraisal._settings import AppraisalSettings
from dpem_core.appraisal.economics._confidential import shareable_settings
from dpem_core.formats._files import read_bytes
from dpem_core.outside._norms_table import read_norms
from dpem_core.outside._roles import RoleOptions

APPRAISAL_FILE, OWN_MODEL_FILE = "appraisal.toml", "own_model.csv"


class _TableFile(RoleOptions):
    path: str


def analysis_file(kind: Kind) -> str:
    return f"{kind}.toml"


def read_appraisal(path: Path) -> tuple[dict[Kind, Path], dict[str, Any]]:
    """Each endpoint's analysis file, which is named relative to this one; and the values for `read_settings`."""
    values = toml_values(read_bytes(path, _limits.ANALYSIS_FILE_BYTES), "appraisal")
    if "horizon" in values and "overall" not in values:
        raise InputError(
            f"'{path}' is an analysis file, for `dpem run`. An appraisal file names those: overall = \"{path.name}\"."
        )
    known = [*KINDS, *(field.alias or name for name, field in AppraisalSettings.model_fields.items())]
    if unknown := [key for key in values if key not in known]:
        raise InputError(f"Unknown key '{unknown[0]:.60}' in the appraisal file. {suggestion(unknown[0], known)}")
    if "overall" not in values:
        raise InputError("The key 'overall' is missing: it names the analysis file of overall survival.")
    names = {kind: values.pop(kind) for kind in KINDS if kind in values}
    for kind, name in names.items():
        if not isinstance(name, str) or not name.strip() or "\0" in name:
            raise InputError(f"'{kind}' should be the name of an analysis file, in quotes.")
    paths = {kind: path.parent / name for kind, name in names.items()}
    if len({one.resolve() for one in paths.values()}) < len(paths):
        raise InputError("Two endpoints name the same analysis file. Each needs its own.")
    return paths, values


def _named_file(value: Any) -> _TableFile | None:
    given = {"path": value} if isinstance(value, str | PathLike) else value
    return (
        _TableFile(**{**given, "path": str(given["path"])}) if isinstance(given, Mapping) and "path" in given else None
    )


def read_settings(values: Mapping[str, Any], folder: Path, arms: Sequence[str]) -> tuple[AppraisalSettings, list[str]]:
    """With the tables that they name read in, and notes on how."""
    values, notes = dict(values), list[str]()
    if isinstance(utilities := values.get("utilities"), Mapping) and (file := _named_file(utilities.get("norms"))):
        norms, notes = read_norms(read_bytes(folder / file.path), file, f"'{Path(file.path).name}'")
        values["utilities"] = {**utilities, "norms": norms}
    if file := _named_file(values.get("own_model")):
        content, name = read_bytes(folder / file.path), f"'{Path(file.path).name}'"
        values["own_model"], more = read_own_table(content, file, arms, name)
        notes += more
    return AppraisalSettings(**values), notes


def appraisal_text(kinds: Iterable[Kind], settings: AppraisalSettings) -> str:
    values = shareable_settings(settings).model_dump(exclude_none=True, exclude={"own_model"})
    own = {"own_model": OWN_MODEL_FILE} if settings.own_model else {}
    return toml_text({**{kind: analysis_file(kind) for kind in kinds}, **own, **values})


def appraisal_files(analyses: Mapping[Kind, Analysis], settings: AppraisalSettings) -> dict[str, str]:
    """The text of each file that `dpem appraise` needs beside the data, by name. The appraisal's own is first."""
    own = {analysis_file(kind): analysis_text(analysis) for kind, analysis in analyses.items()}
    if table := shareable_settings(settings).own_model:
        csv.writer(text := io.StringIO()).writerows(own_table_rows(list(table.qalys), table))
        own[OWN_MODEL_FILE] = text.getvalue()
    return {APPRAISAL_FILE: appraisal_text(analyses, settings), **own}
