"""Finding the settings that a package's modules define, so that a new kind is listed nowhere."""

import operator
import pkgutil
from collections.abc import Iterable
from functools import reduce
from importlib import import_module
from typing import Annotated, Any, TypeVar

from pydantic import Field

from dpem_core._settings import Settings

Base = TypeVar("Base", bound=Settings)


def kinds_in(package: str, base: type[Base]) -> list[type[Base]]:
    """The subclasses of `base` that have a `kind`, in the order of their modules' names."""
    modules = [import_module(f"{package}.{one.name}") for one in pkgutil.iter_modules(import_module(package).__path__)]
    return [
        value
        for module in modules
        for value in vars(module).values()
        if isinstance(value, type) and issubclass(value, base) and value.__module__ == module.__name__
        if "kind" in value.model_fields
    ]


def one_of(kinds: Iterable[type[Settings]]) -> Any:
    """The type of a setting that is any of these, told apart by `kind`."""
    return Annotated[reduce(operator.or_, kinds), Field(discriminator="kind")]
