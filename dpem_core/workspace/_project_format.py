"""How a project is stored: a JSON manifest, and parts that hold raw bytes or raw arrays. Nothing is pickled.

A project file is a ZIP archive of these, and an autosave is a folder of them. docs/projects.md describes the format.
To change it, raise FORMAT, add a step to `_migrations.py`, and keep a fixture of the new version beside the old ones.
"""

import hashlib
import io
import json
import math
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from dpem_core import _limits
from dpem_core._endpoints import KINDS
from dpem_core._errors import InputError
from dpem_core._settings import Settings
from dpem_core.analysis._analysis import Analysis
from dpem_core.analysis._inputs import FitInputs
from dpem_core.analysis._studies import Backtest, Sensitivity
from dpem_core.appraisal._settings import AppraisalSettings
from dpem_core.data._identity import Identity
from dpem_core.data._options import RoundingOption
from dpem_core.data._survival import Covariate, SurvivalData, optional_columns
from dpem_core.figures._picture import Picture, stored_picture
from dpem_core.figures._tracing import Figure, Tracing
from dpem_core.formats._files import check_file_size
from dpem_core.outcomes._curves import Curves
from dpem_core.outcomes._fit import Fit, Likelihood, Loo, Sampling, SweepPoint, Uptake
from dpem_core.trial._summary import TrialSummary
from dpem_core.workspace._endpoints import in_step
from dpem_core.workspace._migrations import MIGRATIONS
from dpem_core.workspace._project import Fitted, Project, Source

FORMAT = 3
MANIFEST = "project.json"
_FINDINGS = "model", "arm", "error", "warnings", "likelihood", "sampling", "loo", "uptake", "sweep", "background"

Parts = dict[str, bytes | NDArray[Any]]
PART_NAME = r"^[a-z0-9-]{1,80}$"
PartName = Annotated[str, Field(pattern=PART_NAME)]


class _Array(Settings):
    part: PartName
    type: Literal["<f4", "<f8", "<i8", "|b1"]
    shape: Annotated[tuple[Annotated[int, Field(ge=0)], ...], Field(min_length=1, max_length=2)]


class _Source(Settings):
    name: str
    part: PartName


class _Identity(Settings):
    table: str
    lines: _Array
    row_word: Annotated[str, Field(max_length=20)]
    ids: _Array | None


class _Data(Settings):
    time: _Array
    event: _Array
    arm: _Array
    covariates: dict[str, tuple[_Array, tuple[str, ...]]]
    rounding: RoundingOption | None = None
    optional: dict[str, _Array] = Field(default_factory=dict)
    identity: _Identity | None = None


class _Fit(Settings):
    model: str
    arm: str
    error: str | None
    warnings: tuple[str, ...]
    likelihood: Likelihood | None
    sampling: Sampling | None
    loo: Loo | None
    uptake: Uptake | None
    sweep: tuple[SweepPoint, ...]
    curves: tuple[_Array, _Array, _Array] | None  # times, log hazard, cell hazard
    parameters: dict[str, _Array]
    background: tuple[float, ...] = ()


class _Endpoint(Settings):
    analysis: Analysis
    trial: TrialSummary | None
    source: _Source | None
    data: _Data | None
    fitted: tuple[tuple[FitInputs, tuple[_Fit, ...]], ...]
    sensitivity: Sensitivity | None
    backtest: Backtest | None
    figures: tuple[tuple[Tracing, PartName | None], ...] = ()
    confirmed: bool = True


class _Manifest(_Endpoint):
    """The endpoint that was in hand, and the others."""

    format: int
    written_by: str
    name: Annotated[str, Field(max_length=200)] = ""
    others: Annotated[tuple[_Endpoint, ...], Field(max_length=len(KINDS) - 1)] = ()
    appraisal: AppraisalSettings = AppraisalSettings()


def pack(project: Project) -> tuple[bytes, Parts]:
    parts: Parts = {}
    manifest = _Manifest(
        **dict(_packed(project, parts)),
        format=FORMAT,
        written_by=f"dpem {version('dpem')}",
        name=project.name,
        others=tuple(_packed(one, parts) for one in project.others),
        appraisal=project.appraisal,
    )
    return manifest.model_dump_json().encode(), parts


def _packed(project: Project, parts: Parts) -> _Endpoint:
    """A part's name follows from what determines its content, so that an autosave can add new ones beside the old."""

    def array(name: str, values: NDArray[Any]) -> _Array:
        parts[name] = values
        return _Array.model_validate({"part": name, "type": values.dtype.newbyteorder("<").str, "shape": values.shape})

    def fit(name: str, one: Fit) -> _Fit:
        curves: Any = (one.curves.times, one.curves.log_hazard, one.curves.cell_hazard) if one.curves else None
        return _Fit.model_validate(
            {key: getattr(one, key) for key in _FINDINGS}
            | {"curves": curves and [array(f"{name}-curves-{at}", values) for at, values in enumerate(curves)]}
            | {"parameters": {key: array(f"{name}-{at}", v) for at, (key, v) in enumerate(one.parameters.items())}}
        )

    def picture(shown: Picture | None) -> str | None:
        if shown:
            parts[f"figure-{shown.digest}"] = shown.png
            parts[f"figure-{shown.digest}-paths"] = shown.paths
        return f"figure-{shown.digest}" if shown else None

    def who(known: Identity) -> _Identity:
        lines, ids = (
            None if values is None else array(f"who-{hashlib.sha256(values.tobytes()).hexdigest()[:24]}", values)
            for values in (known.lines, known.ids)
        )
        return _Identity.model_validate({"table": known.table, "lines": lines, "row_word": known.row_word, "ids": ids})

    source = stored_data = None
    if project.source:
        source = _Source(name=project.source.name, part=f"source-{project.source.digest[:24]}")
        parts[source.part] = project.source.content
    if data := project.data:
        name = f"data-{data.checksum[:24]}"
        covariates = enumerate(sorted(data.covariates.items()))
        stored_data = _Data(
            time=array(f"{name}-time", data.time),
            event=array(f"{name}-event", data.event),
            arm=array(f"{name}-arm", data.arm),
            covariates={key: (array(f"{name}-{at}", values), labels) for at, (key, (values, labels)) in covariates},
            rounding=data.rounding,
            optional={key: array(f"{name}-{key}", values) for key, values in optional_columns(data).items()},
            identity=who(data.identity) if data.identity else None,
        )
    fitted = []
    for inputs, fits in project.fitted:
        name = "fit-" + hashlib.sha256(inputs.key.encode()).hexdigest()[:24]
        fitted.append((inputs, tuple(fit(f"{name}-{arm}", one) for arm, one in enumerate(fits))))
    return _Endpoint(
        analysis=project.analysis,
        trial=project.trial,
        source=source,
        data=stored_data,
        fitted=tuple(fitted),
        sensitivity=project.sensitivity,
        backtest=project.backtest,
        figures=tuple((one.tracing, picture(one.picture)) for one in project.figures),
        confirmed=project.confirmed,
    )


def unpack(text: bytes, read: Callable[[str], bytes]) -> Project:
    """Raises InputError for anything but a whole project of a known format."""
    try:
        values = json.loads(text)
        number = values["format"]
        if number <= FORMAT:
            project = _project(_Manifest(**values), read)
            for older in range(number, FORMAT):
                project = MIGRATIONS[older](project)
            return project
    except Exception as error:  # damage shows in too many ways to list
        raise _damaged(error) from error
    raise InputError(
        f"The project has format {number}, from a newer version; this one reads up to {FORMAT}. Update the product."
    )


def _damaged(error: Exception) -> InputError:
    return InputError("The project file is damaged, or is not a project." + f" {error}" * isinstance(error, InputError))


def _project(manifest: _Manifest, read: Callable[[str], bytes]) -> Project:
    unpacked = 0

    def array(stored: _Array) -> NDArray[Any]:
        nonlocal unpacked  # counted here too, since a manifest could name one part many times
        unpacked += math.prod(stored.shape) * np.dtype(stored.type).itemsize
        check_file_size(unpacked, _limits.UNPACKED_BYTES)
        values = np.frombuffer(read(stored.part), stored.type).reshape(stored.shape).copy()
        _require(np.isfinite(values).all())
        return values

    source = cache(lambda stored: Source(stored.name, read(stored.part)))  # endpoints often share their file
    first, *others = (_endpoint(stored, array, source, read) for stored in (manifest, *manifest.others))
    return in_step(replace(first, name=manifest.name, others=tuple(others), appraisal=manifest.appraisal))


def _endpoint(
    manifest: _Endpoint,
    array: Callable[[_Array], NDArray[Any]],
    source: Callable[[_Source], Source],
    read: Callable[[str], bytes],
) -> Project:
    def fit(stored: _Fit) -> Fit:
        curves = None
        if stored.curves:
            times, log_hazard, cells = map(array, stored.curves)
            _require(log_hazard.shape == (len(cells), len(times)) and cells.shape[1] == len(times) - 1)
            curves = Curves(times, log_hazard, cells, stored.likelihood is not None)
        _require((curves is None) != (stored.error is None))
        parameters = {key: array(values) for key, values in stored.parameters.items()}
        return Fit(curves=curves, parameters=parameters, **{key: getattr(stored, key) for key in _FINDINGS})

    data, trial = None, manifest.trial
    if stored := manifest.data:
        assert trial is not None
        covariates = {name: Covariate(array(values), labels) for name, (values, labels) in stored.covariates.items()}
        columns = array(stored.time), array(stored.event), array(stored.arm)
        rebuilt = tuple(arm.name for arm in trial.arms if arm.origin == "rebuilt")
        optional: dict[str, Any] = {name: array(values) for name, values in stored.optional.items()}
        data = SurvivalData(
            *columns, tuple(trial.names), covariates, trial.notes, stored.rounding, **optional, rebuilt=rebuilt
        )
        every_column = [*columns, *(one.values for one in covariates.values()), *optional.values()]
        if who := stored.identity:
            lines, ids = array(who.lines), array(who.ids) if who.ids else None
            data = replace(data, identity=Identity(who.table, lines, who.row_word, ids))
            every_column += [lines, lines if ids is None else ids]
        _require(data.checksum == trial.checksum and len(set(map(len, every_column))) == 1)
        _require([column.dtype.kind for column in columns] == ["f", "b", "i"] and 0 < len(data.time) <= _limits.ROWS)
        _require(
            data.time.min() >= 0
            and 0 < data.follow_up <= _limits.HORIZON_YEARS
            and set(data.arm) == set(range(len(data.arms)))
        )
    for inputs, fits in manifest.fitted:
        _require(not trial or inputs.checksum != trial.checksum or [one.arm for one in fits] == trial.names)
    return Project(
        manifest.analysis,
        source(manifest.source) if manifest.source else None,
        data,
        trial,
        tuple(Fitted(inputs, tuple(map(fit, fits))) for inputs, fits in manifest.fitted),
        manifest.sensitivity,
        manifest.backtest,
        figures=tuple(
            Figure(stored_picture(read(at), read(f"{at}-paths")) if at else None, one) for one, at in manifest.figures
        ),
        confirmed=manifest.confirmed,
    )


def _require(condition: object) -> None:
    if not condition:
        raise InputError("Its numbers do not agree with each other.")


def part_bytes(parts: Mapping[str, bytes | NDArray[Any]], name: str) -> bytes:
    part = parts[name]
    return part if isinstance(part, bytes) else part.astype(part.dtype.newbyteorder("<"), copy=False).tobytes()


def project_content(project: Project) -> bytes:
    manifest, parts = pack(project)
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(MANIFEST, manifest)
        for name in parts:
            archive.writestr(name, part_bytes(parts, name))
    return output.getvalue()


def read_project(content: bytes) -> Project:
    """Reads from the archive alone. A path in its settings is a label, and is never opened."""
    check_file_size(len(content), _limits.PROJECT_BYTES)
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        sizes = {part.filename: part.file_size for part in archive.infolist()}
    except Exception as error:
        raise _damaged(error) from error
    if sum(sizes.values()) > _limits.UNPACKED_BYTES or sizes.get(MANIFEST, 0) > _limits.MANIFEST_BYTES:
        raise InputError(
            f"The project unpacks to more than the limit of {_limits.UNPACKED_BYTES // 2**20:,} MB, "
            f"or its settings to more than {_limits.MANIFEST_BYTES // 2**20} MB."
        )

    def read(name: str) -> bytes:
        # By its declared size, so that an entry that lies about it cannot fill the memory.
        with archive.open(name) as part:
            return part.read(sizes[name] + 1)

    try:
        manifest = read(MANIFEST)
    except Exception as error:
        raise _damaged(error) from error
    return unpack(manifest, read)
