"""An analysis's patients: those of a file, an example or a data frame, with any rebuilt arms."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dpem_core._errors import InputError
from dpem_core.data._examples import example_content, with_example_defaults
from dpem_core.data._options import DataOptions
from dpem_core.data._read import finished, read_patients
from dpem_core.data._survival import SurvivalData
from dpem_core.figures._rebuilt_arms import rebuilt_alone, with_rebuilt
from dpem_core.formats._files import read_bytes, read_table
from dpem_core.formats._table import Table, table_from_frame
from dpem_core.outside._named_files import warn_of

if TYPE_CHECKING:
    import pandas as pd


def read_data(source: "str | PathLike[str] | pd.DataFrame | None" = None, **options: Any) -> SurvivalData:
    """Read a file or a data frame, or `example="colon"`. The options are the keys of an analysis file's [data]."""
    if source is None or isinstance(source, str | PathLike):
        data = load_data(DataOptions(**options, **({"path": str(source)} if source else {})))
    else:
        data = survival_data(table_from_frame(source), DataOptions(**options))
    warn_of(data.notes)
    return data


def load_data(options: DataOptions, find_arm: bool = False) -> SurvivalData:
    if options.example:
        content = example_content(options.example)
        options = with_example_defaults(options)
    elif options.path:
        content = read_bytes(Path(options.path))
    elif options.rebuilt:
        return rebuilt_alone(options)
    else:
        raise InputError("No data were named. Give [data] a 'path' or an 'example'.")
    return survival_data(read_table(content, options, columns=named_columns(options)), options, find_arm)


def named_columns(options: DataOptions) -> list[str]:
    roles = [options.time, options.start, options.end, options.event, options.arm, options.weight, options.count]
    roles += [options.id, options.entry, options.age, options.sex, *options.covariates, *options.categorical]
    return [name for name in (*roles, *dict(options.where)) if name]


def survival_data(table: Table, options: DataOptions, find_arm: bool = False, ask: bool = False) -> SurvivalData:
    """With `ask`, every doubt is raised, for a page to put as a question."""
    reading = read_patients(table, options, find_arm, ask)
    if options.rebuilt:
        reading = reading._replace(data=with_rebuilt(reading.data, options, reading.notes))
    return finished(reading, options.cut)
