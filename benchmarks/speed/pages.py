"""Times as a user meets them, in Chromium."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.browser import CHROMIUM, QUIET, Server

# Each acts on a control, and waits until a table has changed and been painted.
_TIMED = """async (control, table) => {
    const text = () => document.querySelector(`.st-key-table-${table} tbody`)?.textContent, before = text();
    const started = performance.now();
    %s;
    while (!text() || text() === before) await new Promise(requestAnimationFrame);
    return (performance.now() - started) / 1000;
}"""
_STEP = _TIMED % "control.stepUp(); control.dispatchEvent(new Event('input'))"
_LEAVE = _TIMED % "control.blur()"


@contextmanager
def _with_example(name: str, environment: dict[str, str]) -> Iterator[Any]:
    """A page on which the example is being fitted."""
    from playwright.sync_api import sync_playwright

    if not CHROMIUM:
        raise SystemExit("This benchmark needs Chromium.")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET).new_page()
        page.set_default_timeout(300_000)
        server = Server(Path(folder), environment=environment)
        try:
            page.goto(server.start().url)
            page.get_by_role("button", name=name).click()
            fitting, loaded = page.get_by_text("Fitting in the background"), page.get_by_text("Hazard checks")
            fitting.or_(loaded).first.wait_for()
            if loaded.count():  # an earlier release stays on the Data page
                _go(page, "Compare")
                page.get_by_role("button", name="Fit the models").click()
            yield page
        finally:
            server.kill()


def _go(page: Any, name: str) -> None:
    page.get_by_test_id("stTopNavLink").filter(has_text=name).click()


def _until_fitted(page: Any) -> None:
    page.locator(".st-key-table-means").get_by_text("DPEM").first.wait_for()
    page.get_by_text("Fitting in the background").wait_for(state="hidden")


def first_fits(environment: dict[str, str]) -> tuple[float, float]:
    """From the launch, with nothing compiled, to any model's numbers; and to the DPEM's."""
    with tempfile.TemporaryDirectory() as cache:
        started = time.perf_counter()
        with _with_example("Breast cancer trial", environment | {"DPEM_CACHE_DIR": cache}) as page:
            page.locator(".st-key-table-means").wait_for()
            any_model = time.perf_counter() - started
            page.locator(".st-key-table-means").get_by_text("DPEM").first.wait_for()
            return any_model, time.perf_counter() - started


def slider_step(environment: dict[str, str]) -> float:
    with _with_example("Breast cancer trial", environment) as page:
        _until_fitted(page)
        _go(page, "Elicit")
        page.locator(".st-key-table-preview").wait_for()
        page.get_by_role("combobox", name="In the long run, the risk").click()
        page.get_by_role("option", name="Settles at a level (log-normal)").click()
        page.wait_for_timeout(5_000)
        times = []
        for _ in range(15):
            times.append(page.get_by_role("slider", name="Most likely annual risk").evaluate(_STEP, "preview"))
            page.wait_for_timeout(800)
        return statistics.median(times)


def redraw(_colon: object) -> Iterator[tuple[str, str, str]]:
    with _with_example("Colon cancer trial", {}) as page:

        def field(label: str) -> Any:
            return page.get_by_label(label).filter(visible=True).first

        _until_fitted(page)
        _go(page, "Decide")
        page.get_by_role("tab", name="QALYs, costs and waiting").click()
        page.get_by_text("Cost-effectiveness", exact=True).click()
        given = {
            "Utility, progression-free": 0.8,
            "Utility, progressed": 0.6,
            "Threshold": 3e4,
            "Drug cost a year": 500,
        }
        for label, value in given.items():
            page.wait_for_timeout(1_500)
            field(label).fill(f"{value:g}")
            field(label).press("Enter")
        page.locator(".st-key-table-incremental").wait_for()
        times = []
        for step in range(9):
            page.wait_for_timeout(1_200)
            field("Utility, progressed").fill(f"{0.5 - step / 50:g}")
            times.append(field("Utility, progressed").evaluate(_LEAVE, "incremental"))
    work = "From a changed utility to a new ICER in Chromium, on the colon trial's three arms"
    yield work, "0.3 s", f"**{statistics.median(times):.2f} s**"
