"""Reading and writing the analysis file."""

import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w

from dpem_core import _limits
from dpem_core._errors import InputError
from dpem_core.analysis._analysis import FORMAT, Analysis
from dpem_core.figures._digitised import published_arm
from dpem_core.formats._files import check_file_size, read_bytes
from dpem_core.outside._named_files import TOO_DEEP, named_path, read_named_files, tables_in, warn_of

_ITEMS_A_LINE = 10


def load_analysis(path: str | PathLike[str]) -> Analysis:
    """Read an analysis file. Paths in it are relative to it."""
    analysis, notes = parse_analysis(read_bytes(Path(path), _limits.ANALYSIS_FILE_BYTES), Path(path).parent)
    warn_of(notes)
    return analysis


def toml_values(content: bytes, what: str) -> dict[str, Any]:
    check_file_size(len(content), _limits.ANALYSIS_FILE_BYTES)
    try:
        return tomllib.loads(content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except UnicodeError:
        raise InputError(f"The {what} file must be text, saved as UTF-8.") from None
    except ValueError as error:
        hint = " Write a Windows path with forward slashes." if b"\\" in content else ""
        raise InputError(f"The {what} file is not valid TOML: {error}.{hint}") from None
    except RecursionError:
        raise InputError(TOO_DEEP) from None


def parse_analysis(content: bytes, folder: Path | None) -> tuple[Analysis, list[str]]:
    """With notes on the tables that it names. An upload has no `folder`, and no path in it is ever opened."""
    values = toml_values(content, "analysis")
    if isinstance(values.get("format"), int) and values["format"] > FORMAT:
        raise InputError(f"The analysis file has format {values['format']}, from a newer version. Update the product.")
    notes = read_named_files(values, folder)
    _read_curves(values, folder)
    analysis = Analysis(**values)
    if folder is not None and analysis.data.path:
        analysis = analysis.replace(data=analysis.data.replace(path=str(folder / analysis.data.path)))
    return analysis, notes


def _read_curves(values: dict[str, Any], folder: Path | None) -> None:
    """A rebuilt arm that names a file gets its points in its place. Its notes are the data's."""
    arms = values["data"].get("rebuilt") if isinstance(values.get("data"), dict) else None
    studies: dict[Path, str] = {}
    for at, arm in enumerate(arms) if isinstance(arms, list) and len(arms) <= _limits.ARMS else ():
        if isinstance(arm, dict) and "path" in arm:
            if not isinstance(path := arm.pop("path"), str):
                raise InputError("The 'path' of a rebuilt arm should be a file's name, in quotes.")
            files = {"curve": (curve := named_path(folder, path))}
            files |= {"at_risk": named_path(folder, arm["at_risk"])} if isinstance(arm.get("at_risk"), str) else {}
            found = published_arm(arm | files, [])
            if found.study and "study" not in arm:  # two folders may have files of one name
                found = found.replace(study=studies.setdefault(curve.resolve(), path[-200:]))
            values["data"]["rebuilt"][at] = found


def file_notes(analysis: Analysis) -> list[str]:
    """How the analysis's life table, hazard tables and registry counts were read."""
    tables = tables_in(analysis.model_dump(include={"population", "models"}))
    return list(dict.fromkeys(note for table in tables for note in table.get("notes", ())))


def as_plain(analysis: Analysis) -> dict[str, Any]:
    """Plain values that give the same analysis back. Defaults are written, so that later ones cannot change it."""
    values = analysis.model_dump(exclude_none=True)
    if any(table.get("kind") == "custom" for table in tables_in(values)):
        raise InputError("A drift written in Python cannot be saved in a file. Keep it in your script.")
    return _without_empty(values)


def analysis_text(analysis: Analysis) -> str:
    return toml_text(as_plain(analysis))


def toml_text(values: dict[str, Any]) -> str:
    """As a person would write it: a section for each table, and one setting to a line."""
    return _section("", _without_empty(values)).lstrip()


def _section(name: str, values: dict[str, Any], repeated: bool = False) -> str:
    lines = [f"[[{name}]]" if repeated else f"[{name}]" if name else ""]
    sections = []
    for key in sorted(values, key=lambda key: (key != "name", key != "kind")):
        value = values[key]
        if not name and isinstance(value, dict):
            sections.append(_section(key, value))
        elif not repeated and value and isinstance(value, list) and isinstance(value[0], dict):
            sections += [_section(f"{name}.{key}".lstrip("."), entry, repeated=True) for entry in value]
        else:
            lines.append(_setting(key, value))
    return "\n".join(["\n".join(lines) + "\n", *sections])


def _setting(key: str, value: Any) -> str:
    return tomli_w.dumps({key: 0}).removesuffix("0\n") + _inline(value)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_setting(*pair) for pair in value.items()) + " }"
    if isinstance(value, list):  # a long one over several lines, each of which must fit a spreadsheet's cell
        lines = [", ".join(map(_inline, value[at : at + _ITEMS_A_LINE])) for at in range(0, len(value), _ITEMS_A_LINE)]
        return "[" + ",\n  ".join(lines) + "]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").removesuffix("\n")


def _without_empty(value: Any) -> Any:
    if isinstance(value, dict):
        return {
            key: _without_empty(inner) for key, inner in value.items() if inner != () or key in ("model", "matches")
        }
    return [_without_empty(inner) for inner in value] if isinstance(value, tuple) else value
