"""The `dpem` command. Its flags are public; its functions are not."""

import argparse
import gc
import json
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from dpem_core._console import INTERRUPTED, allow_any_encoding, until_interrupted
from dpem_core._errors import FitError, InputError
from dpem_core._output import check_outputs, write_file

_MISTAKE = 2
_OBJECTS_A_COLLECTION = 100_000  # imports make many that all stay, and the default would search them again and again
_DATA_FLAGS = {
    "time": ("COLUMN", "the time to the event or to censoring"),
    "start": ("COLUMN", "the date that follow-up starts, in place of --time"),
    "end": ("COLUMN", "the date of the event or of censoring"),
    "event": ("COLUMN", "whether the event happened"),
    "arm": ("COLUMN", "the treatment arm"),
    "control": ("ARM", "which arm is the control"),
    "id": ("COLUMN", "what names the patient"),
    "weight": ("COLUMN", "analysis weights, as from a matching adjustment"),
    "count": ("COLUMN", "how many patients the row stands for"),
    "entry": ("COLUMN", "the time from which the patient is at risk"),
    "age": ("COLUMN", "each patient's age, for their own population hazard"),
    "sex": ("COLUMN", "each patient's sex, for the same"),
    "female": ("VALUE", "which value of --sex means female"),
    "unit": ("UNIT", "days, weeks, months or years"),
    "endpoint": ("CODE", "which endpoint to read, such as a PARAMCD"),
    "sheet": ("NAME", "which worksheet or R data frame to read"),
    "encoding": ("NAME", "the text encoding, such as cp1252"),
    "decimal": ("MARK", "point or comma"),
    "rounding": ("WAY", "how whole times were rounded: down, nearest, up or none"),
    "date-order": ("ORDER", "day-first or month-first"),
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "dpem", description="Survival extrapolation. With no command, opens the dashboard.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"dpem {version('dpem')}")
    parser.add_argument(
        "--port", type=int, metavar="N", help="the dashboard's port (default: 8501, or the next free one)"
    )
    parser.add_argument("--no-autosave", action="store_true", help="keep the dashboard's work in memory only")
    parser.add_argument("--no-browser", action="store_true", help="do not open the dashboard in a browser")
    parser.add_argument("--shared", action="store_true", help="keep each browser's projects from every other's")
    commands = parser.add_subparsers(dest="command", metavar="{check,run,appraise,rebuild}")

    check = commands.add_parser("check", help="say how a data file is read", allow_abbrev=False)
    check.add_argument("path", metavar="FILE")
    for flag, (value, meaning) in _DATA_FLAGS.items():
        check.add_argument(f"--{flag}", metavar=value, help=meaning)
    check.add_argument(
        "--event-value", action="append", metavar="VALUE", help="a value that marks the event; may be repeated"
    )
    check.add_argument(
        "--covariates", action="append", metavar="COLUMN", help="a covariate to read too; may be repeated"
    )
    check.add_argument(
        "--categorical", action="append", metavar="COLUMN", help="a covariate whose numbers are categories"
    )
    check.add_argument(
        "--where", action="append", metavar="COLUMN=VALUE", help="read only the rows with this value; may be repeated"
    )
    check.add_argument(
        "--dismiss", action="append", metavar="COLUMN", help="read the file as it is, despite a doubt about this column"
    )
    check.add_argument("--header-line", type=int, metavar="N", help="the line that holds the column names")
    check.add_argument("--cut", type=float, metavar="YEARS", help="censor everyone at this time")
    check.add_argument("--drop-incomplete", action="store_true", help="drop rows that have a missing value")
    check.add_argument("--json", action="store_true", help="print JSON")

    for name, value, meaning in (
        ("run", "ANALYSIS.toml", "fit an analysis file's models and print the comparison"),
        ("appraise", "FILE.toml", "fit each endpoint's analysis file and print the years in each state"),
    ):
        run = commands.add_parser(name, help=meaning, allow_abbrev=False)
        run.add_argument("file", type=Path, metavar=value)
        run.add_argument("--json", action="store_true", help="print JSON")
        run.add_argument("--draws", type=Path, metavar="FILE.csv", help="write every draw")
        run.add_argument("--excel", type=Path, metavar="FILE.xlsx", help="write the workbook")
        run.add_argument("--report", type=Path, metavar="FILE.docx", help="write the Word report")
        run.add_argument("--slides", type=Path, metavar="FILE.pptx", help="write the committee's slides")

    rebuild = commands.add_parser("rebuild", help="rebuild patients from a digitised curve", allow_abbrev=False)
    rebuild.add_argument("curve", type=Path, metavar="CURVE", help="points of time and survival")
    rebuild.add_argument("--unit", required=True, help="of the curve's times: days, weeks, months or years")
    rebuild.add_argument("--at-risk", type=Path, metavar="FILE", help="the numbers at risk, with their times")
    rebuild.add_argument("--every", type=float, metavar="TIME", help="how often they are printed, if it has no times")
    rebuild.add_argument("--patients", type=int, metavar="N", help="the number of patients")
    rebuild.add_argument("--events", type=int, metavar="N", help="the number of events")
    rebuild.add_argument("--arm", metavar="NAME", help="which arm to read, if a file has several")
    for flag in ("sheet", "encoding", "decimal"):
        rebuild.add_argument(f"--{flag}", metavar=_DATA_FLAGS[flag][0], help=_DATA_FLAGS[flag][1])
    rebuild.add_argument("--at-risk-sheet", metavar="NAME", help="the worksheet of the numbers at risk")
    rebuild.add_argument("--header-line", type=int, metavar="N", help="the line that holds the curve's column names")
    for flag, value, meaning in (
        ("columns", "HEADING=ROLE", "a column of the curve is its time, survival, arm, risk_time, at_risk, or unused"),
        ("where", "COLUMN=VALUE", "read only the curve's rows with this value"),
        ("dismiss", "DOUBT", "read the files as they are, despite this doubt"),
    ):
        rebuild.add_argument(f"--{flag}", action="append", metavar=value, help=f"{meaning}; may be repeated")
    rebuild.add_argument("--out", required=True, type=Path, metavar="FILE.csv", help="write 'time' and 'event'")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    allow_any_encoding()
    if arguments is None and options.command:
        gc.set_threshold(_OBJECTS_A_COLLECTION)
        outcome = until_interrupted(lambda: _carry_out(options))
        gc.freeze()  # or the interpreter would go through every object on its way out
        return outcome
    return _carry_out(options)


def _carry_out(options: argparse.Namespace) -> int:
    try:
        {None: _serve, "check": _check, "run": _run, "appraise": _appraise, "rebuild": _rebuild}[options.command](
            options
        )
    except (InputError, FitError) as error:
        print(f"dpem: {error}", file=sys.stderr)
        return _MISTAKE
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if os.environ.get("DPEM_DEBUG"):
            raise
        cause = "there is not enough memory" if isinstance(error, MemoryError) else repr(error)
        print(f"dpem: could not finish: {cause}. Set DPEM_DEBUG=1 for the details.", file=sys.stderr)
        return 1
    return 0


def _serve(options: argparse.Namespace) -> None:
    from dpem_core.ui._launch import serve

    serve(options.port, autosave=not options.no_autosave, shared=options.shared, browser=not options.no_browser)


def _check(options: argparse.Namespace) -> None:
    from dpem_core._endpoints import WORDS
    from dpem_core.analysis._patients import load_data
    from dpem_core.data._doubts import warnings_in
    from dpem_core.data._options import DataOptions
    from dpem_core.report._listing import as_lines
    from dpem_core.report._tables import trial_table
    from dpem_core.trial._summary import summarise

    flags = vars(options) | {"where": _chosen_values(options.where or [])}
    given = DataOptions(**{key: flags[key] for key in DataOptions.model_fields if flags.get(key) is not None})
    trial = summarise(load_data(given, find_arm=not ((given.time or given.start) and given.event)))
    if not options.json:
        print(trial_table(trial, WORDS[None]).text(), "", as_lines(trial.notes), sep="\n")
        return
    totals = {name: sum(getattr(arm, name) for arm in trial.arms) for name in ("patients", "events", "person_years")}
    arms = [arm.model_dump(include={"name", "patients", "events"}) for arm in trial.arms]
    about = {"notes": trial.notes, "warnings": warnings_in(trial.notes), "checksum": trial.checksum}
    print(json.dumps(totals | {"arms": arms} | about, indent=2))


def _chosen_values(conditions: list[str]) -> dict[str, list[str]]:
    chosen: dict[str, list[str]] = {}
    for condition in conditions:
        column, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"--where takes COLUMN=VALUE, such as ITTFL=Y, and not '{condition}'.")
        chosen.setdefault(column, []).append(value.strip())
    return chosen


def _roles(settings: list[str]) -> dict[str, str]:
    if odd := [setting for setting in settings if "=" not in setting]:
        raise InputError(f"--columns takes HEADING=ROLE, such as km=survival, and not '{odd[0]}'.")
    return dict(setting.rsplit("=", 1) for setting in settings)


def _run(options: argparse.Namespace) -> None:
    from dpem_core._batch import run

    run(options)


def _appraise(options: argparse.Namespace) -> None:
    from dpem_core._batch_appraisal import appraise

    appraise(options)


def _rebuild(options: argparse.Namespace) -> None:
    from dpem_core.data._doubts import WARNING, weigh
    from dpem_core.figures._agreement import cautions, doubts
    from dpem_core.figures._digitised import CurveFiles, published_arm
    from dpem_core.figures._rebuild import rebuild_patients
    from dpem_core.report._listing import as_lines
    from dpem_core.report._rebuilt import at_risk_table, check_table, checked

    check_outputs([options.out], [options.curve, *filter(None, [options.at_risk])])
    notes: list[str] = []
    flags = vars(options) | {"where": _chosen_values(options.where or []), "columns": _roles(options.columns or [])}
    files = CurveFiles(**{key: flags[key] for key in CurveFiles.model_fields if flags[key] is not None})
    given = {key: flags[key] for key in ("curve", "unit", "at_risk", "patients", "events")}
    one = checked(published_arm(given | dict(files), notes))
    rows = [f"{time:.9g},{int(event)}" for time, event in zip(*rebuild_patients(one.arm), strict=True)]
    write_file(options.out, "\n".join(["time,event", *rows, ""]).encode())
    notes += [*one.data.notes, *(WARNING + text for text in cautions(one.arm, one.found))]
    weigh(doubts(one.arm, one.found), files, False, notes)
    tables = [table.text() for table in (check_table([one]), at_risk_table([one])) if table.rows]
    print(*tables, as_lines(notes), sep="\n\n")
