"""How to read a file as a table."""

from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from dpem_core._settings import Name, Settings, Whole


class FileOptions(Settings):
    """What settles how a file becomes a table. Each is found from the file when that is safe."""

    sheet: Name | None = None
    header_line: Annotated[Whole, Field(ge=0)] | None = None  # 0 if there is none
    encoding: Name | None = None
    decimal: Literal["point", "comma"] | None = None


class Wanted(NamedTuple):
    """What the caller needs of a table, beside what the user said of the file."""

    most_rows: int
    columns: tuple[str, ...] = ()  # those that the user named
