"""Immutable, validated settings, whose mistakes are reported in plain words."""

import typing
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Discriminator, Field, StringConstraints, Tag, ValidationError

from dpem_core._errors import InputError, suggestion

# Strict, so that `true` or "3" is never taken for a number.
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
Whole = Annotated[int, Field(strict=True)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]

_BRANCH = "branch:"


if typing.TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _PlainErrors(ModelMetaclass):
    def __call__(cls, *arguments: Any, **values: Any) -> Any:
        try:
            return super().__call__(*arguments, **cls._prepared(values))  # type: ignore[attr-defined]
        except ValidationError as error:
            raise InputError(_explain(error, typing.cast(type[BaseModel], cls), values)) from None


class Settings(BaseModel, metaclass=_PlainErrors):
    """The base of everything that an analysis file can hold."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        validate_by_name=True,
        serialize_by_alias=True,
        defer_build=True,
    )

    @classmethod
    def _prepared(cls, values: dict[str, Any]) -> dict[str, Any]:
        """Called only when this class is built directly, and so never for what a stored project holds."""
        return values

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some settings changed."""
        names = {field.alias: name for name, field in type(self).model_fields.items() if field.alias}
        return type(self)(**dict(self) | {names.get(key, key): value for key, value in changes.items()})


def number_or_table(number: Any, table: type[Settings]) -> Any:
    """A setting that a number fixes and a table gives a prior. Only the branch that was meant reports errors."""
    return Annotated[
        Annotated[number, Tag(f"{_BRANCH}number")] | Annotated[table, Tag(f"{_BRANCH}table")],
        Discriminator(lambda value: _BRANCH + ("table" if isinstance(value, Mapping | Settings) else "number")),
    ]


def _explain(error: ValidationError, root: type[BaseModel], values: Mapping[str, Any]) -> str:
    # A misspelt key also leaves the right one missing, and the misspelling is the cause.
    problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    place, owners = _follow(problem["loc"], root, values)
    where = f" in {'.'.join(place[:-1])}" if len(place) > 1 else ""
    path, context = ".".join(place), problem.get("ctx", {})
    given = f"{problem['input']:g}" if isinstance(problem["input"], float) else f"{problem['input']!r:.60}"
    match problem["type"]:
        case "extra_forbidden":
            known = [field.alias or name for owner in owners for name, field in owner.model_fields.items()]
            return f"Unknown key '{place[-1]}'{where}. {suggestion(place[-1], known)}"
        case "missing":
            return f"The key '{place[-1]}' is missing{where}."
        case "union_tag_not_found":
            return f"The key 'kind' is missing in {path}."
        case "union_tag_invalid":
            kinds = [kind.strip(" '") for kind in context["expected_tags"].split(",")]
            return f"Unknown kind '{context['tag']}' in {path}. {suggestion(context['tag'], kinds)}"
        case "value_error":
            return f"In {path}: {context['error']}" if path else str(context["error"])
        case "too_long":
            return f"{path} has {context['actual_length']} entries, and the limit is {context['max_length']}."
        case "tuple_type":
            return f"{path} should be a list."
        case "model_type" | "model_attributes_type":
            return f"{path} should be a table of settings, not {given}."
    return f"{path} {problem['msg'].removeprefix('Input ').removeprefix('String ')}, not {given}."


def _follow(
    location: tuple[int | str, ...], root: type[BaseModel], value: Any
) -> tuple[list[str], list[type[BaseModel]]]:
    """An error's place as the user wrote it, and the settings that own its last key."""
    place: list[str] = []
    owners = inside = [root]
    for step in location:
        if isinstance(step, int):
            value = value[step] if isinstance(value, list | tuple) and step < len(value) else None
            name = value.get("name") if isinstance(value, Mapping) else None
            place[-1] += f"[{name!r:.60}]" if name else f"[{step + 1}]"
        elif tagged := [model for model in inside if len(inside) > 1 and step in _kinds(model)]:
            inside = tagged
        elif not step.startswith(_BRANCH):
            place.append(step)
            value = value.get(step) if isinstance(value, Mapping) else None
            owners = inside
            fields = [f for model in owners for name, f in model.model_fields.items() if step in (name, f.alias)]
            inside = [model for field in fields for model in _models_in(field.annotation)]
    return place, owners


def _kinds(model: type[BaseModel]) -> tuple[str, ...]:
    return typing.get_args(model.model_fields["kind"].annotation) if "kind" in model.model_fields else ()


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, _PlainErrors):
        yield typing.cast(type[BaseModel], annotation)
    for argument in typing.get_args(annotation):
        yield from _models_in(argument)
