"""Writing figures into the docs."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))


def fill(name: str, sections: dict[str, str]) -> None:
    """Replace what stands between <!-- section --> and <!-- end --> in a page. Its prose is edited by hand."""
    page = DOCS / name
    text = page.read_text(encoding="utf-8")
    for section, content in sections.items():
        found = re.search(rf"<!-- {section} -->\n(.*?)<!-- end -->", text, re.DOTALL)
        if not found:
            raise SystemExit(f"{page} has no section '{section}'.")
        text = f"{text[: found.start(1)]}{content}\n{text[found.end(1) :]}"
        print(content, end="\n\n", flush=True)
    page.write_text(text, encoding="utf-8")


def table_rows(name: str, section: str) -> list[list[str]]:
    table = (DOCS / name).read_text(encoding="utf-8").split(f"<!-- {section} -->\n")[1].split("<!-- end -->")[0]
    return [line.strip("| ").split(" | ") for line in table.splitlines()[2:]]


def renew_rows(name: str, section: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Each takes the place of any row with the same first cell, and the rest stay."""
    known = {row[0]: row for row in (*table_rows(name, section), *rows)}
    fill(name, {section: markdown_table(header, known.values())})


def hardware() -> str:
    cpu_info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpu_info.read_text()) if cpu_info.exists() else None
    processor = model[1] if model else platform.processor()
    return f"{os.cpu_count()} cores ({processor}), {platform.system()}, Python {platform.python_version()}"
