"""Reading and writing the appraisal file, which names an analysis file for each endpoint."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from dpem_core import _limits
from dpem_core._endpoints import KINDS, Kind
from dpem_core._errors import InputError, suggestion
from dpem_core.analysis._analysis import Analysis
from dpem_core.analysis._file import analysis_text, toml_text, toml_values
from dpem_core.appraisal._settings import AppraisalSettings
from dpem_core.formats._files import read_bytes

APPRAISAL_FILE = "appraisal.toml"


def analysis_file(kind: Kind) -> str:
    return f"{kind}.toml"


def read_appraisal(path: Path) -> tuple[dict[Kind, Path], AppraisalSettings]:
    """Each endpoint's analysis file, which is named relative to this one; and the settings."""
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
    return paths, AppraisalSettings(**values)


def appraisal_text(kinds: Iterable[Kind], settings: AppraisalSettings) -> str:
    return toml_text({**{kind: analysis_file(kind) for kind in kinds}, **settings.model_dump(exclude_none=True)})


def appraisal_files(analyses: Mapping[Kind, Analysis], settings: AppraisalSettings) -> dict[str, str]:
    """The text of each file that `dpem appraise` needs beside the data, by name. The appraisal's own is first."""
    own = {analysis_file(kind): analysis_text(analysis) for kind, analysis in analyses.items()}
    return {APPRAISAL_FILE: appraisal_text(analyses, settings), **own}
