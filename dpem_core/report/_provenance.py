"""What every export carries, so that its numbers can be reproduced."""

import platform
from importlib.metadata import version
from pathlib import PureWindowsPath

from dpem_core._errors import InputError
from dpem_core.analysis._analysis import Analysis
from dpem_core.analysis._file import analysis_text
from dpem_core.analysis._results import Results
from dpem_core.report._listing import Heading, Listing


def provenance_table(results: Results) -> Listing:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    rows = [
        ["Version", f"dpem {version('dpem')}"],
        ["Libraries", f"Python {platform.python_version()}, {libraries}"],
        ["Seed", str(results.analysis.seed)],
        ["Data checksum", results.trial.checksum],
    ]
    return Listing(
        "Provenance", [Heading("Item"), Heading("Value")], rows, "The checksum is the SHA-256 of the data as read."
    )


def settings_text(analysis: Analysis) -> str:
    """The analysis file, naming the data file without the folders of the analyst's machine."""
    path = analysis.data.path and PureWindowsPath(analysis.data.path).name  # it splits at either slash
    try:
        return analysis_text(analysis.replace(data=analysis.data.replace(path=path)))
    except InputError as error:
        return f"# {error}"
