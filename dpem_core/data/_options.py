"""How to read a file of survival data."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, model_validator

from dpem_core import _limits
from dpem_core._settings import Name, Positive
from dpem_core.data import _published
from dpem_core.formats._options import FileOptions

Unit = _published.Unit
RoundingOption = Literal["down", "nearest", "up", "none"]
YEARS_IN: dict[str, float] = {"days": 1 / 365.25, "weeks": 7 / 365.25, "months": 1 / 12, "years": 1.0}


def _one_or_more(value: Any) -> list[Any]:
    values = value if isinstance(value, list | tuple) else [value]
    return [str(one).lower() if isinstance(one, bool) else one for one in values]


Names = Annotated[tuple[Name, ...], BeforeValidator(_one_or_more)]


def _as_pairs(value: Any) -> Any:
    if not isinstance(value, Mapping | tuple) and value != []:
        raise ValueError('It should be a table of columns and values, such as { ITTFL = "Y" }.')
    return tuple(value.items()) if isinstance(value, Mapping) else value


# Held as pairs, so that settings stay hashable, and written as a table.
Where = Annotated[
    tuple[tuple[Name, Annotated[tuple[str, ...], BeforeValidator(_one_or_more), Field(min_length=1)]], ...],
    BeforeValidator(_as_pairs),
    PlainSerializer(lambda pairs: dict(pairs) or ()),
]


class TableOptions(FileOptions):
    """Which rows to read, and which doubts about them have been looked into."""

    where: Where = ()
    dismiss: Names = ()


class DataOptions(TableOptions):
    """The [data] table of an analysis file. docs/data.md explains each key."""

    path: Annotated[str, Field(max_length=4096)] | None = None
    example: Literal["colon", "colon_both", "gbsg2"] | None = None
    time: Name | None = None
    start: Name | None = None
    end: Name | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    unit: Unit | None = None
    event: Name | None = None
    event_value: Names = ()
    arm: Name | None = None
    control: Name | None = None
    endpoint: Name | None = None
    id: Name | None = None
    weight: Name | None = None
    count: Name | None = None
    entry: Name | None = None
    age: Name | None = None
    sex: Name | None = None
    female: Name | None = None
    covariates: Annotated[Names, Field(max_length=_limits.COVARIATES)] = ()
    categorical: Names = ()
    rounding: RoundingOption | None = None
    cut: Positive | None = None
    drop_incomplete: bool = False
    rebuilt: Annotated[tuple[_published.PublishedArm, ...], Field(max_length=_limits.ARMS)] = ()

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        if self.time and (self.start or self.end):
            raise ValueError("Give either 'time', or 'start' and 'end', not both.")
        if bool(self.start) != bool(self.end):
            raise ValueError("'start' and 'end' go together.")
        if (self.sex and not self.age) or (self.female and not self.sex):
            raise ValueError("'sex' needs 'age', and 'female' needs 'sex'.")
        if self.path and self.example:
            raise ValueError("Give either 'path' or 'example', not both.")
        return self
