"""python -m benchmarks.guide: follows docs/guide.md in Chromium, takes its pictures, and prints what its pages say."""

import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

from benchmarks.browser import CHROMIUM, QUIET, Server
from benchmarks.documents import DOCS

_INPUTS = {"Utility, progression-free": 0.8, "Utility, progressed": 0.6, "Cost a year, progressed": 8_000}
_INPUTS |= {r"Drug cost a year, Lev\+5FU": 4_000, "Threshold: what a QALY is worth": 30_000}
_POINTS = "Lower limit", "Lower quartile", "Median", "Upper quartile", "Upper limit"
_EXPERTS = {"Expert A": (22, 32, 36, 40, 48), "Expert B": (26, 36, 40, 44, 50), "Expert C": (16, 28, 33, 38, 46)}


def follow(page: Page) -> None:
    def settle() -> None:
        page.wait_for_timeout(800)
        page.locator("[data-test-script-state=notRunning]").wait_for()

    def press(text: str, role: str = "") -> None:
        found = page.get_by_role(role, name=text) if role else page.get_by_text(text, exact=True)  # type: ignore[arg-type]
        found.filter(visible=True).first.click()
        settle()

    def go(name: str) -> None:
        page.get_by_test_id("stTopNavLink").filter(has_text=name).click()
        settle()

    def choose(label: str, option: str) -> None:
        press(label, "combobox")
        press(option, "option")

    def judge(points: tuple[int, ...], button: str) -> None:
        for label, point in zip(_POINTS, points, strict=True):
            page.get_by_label(f"{label}, %", exact=True).fill(str(point))
        page.get_by_label("Reasons", exact=True).fill("Late relapse is rare.")
        press(button, "button")

    def read(*tables: str) -> None:
        for name in tables:
            print(page.locator(f".st-key-table-{name}").inner_text())
        print(*page.locator(".dpem-belief").all_inner_texts(), sep="\n", end="\n\n")

    def picture(name: str, down: int = 0) -> None:
        page.get_by_test_id("stMain").evaluate("(main, down) => main.scrollTo(0, down)", down)
        page.mouse.move(0, 0)
        page.wait_for_timeout(2_000)
        Image.open(io.BytesIO(page.screenshot())).convert("RGB").quantize().save(DOCS / "images" / f"{name}.png")

    press("Colon cancer trial", "button")
    page.locator(".st-key-table-means").get_by_text("DPEM").first.wait_for()
    page.get_by_text("Fitting in the background").wait_for(state="hidden")
    go("Data")
    picture("data")
    go("Elicit")
    read("preview")
    press("New", "button")
    choose("In the long run, the risk", "Settles at a level (log-normal)")
    page.get_by_role("slider", name="Most likely annual risk").press("ArrowLeft")
    page.get_by_text("Refitting").wait_for(state="hidden")
    picture("elicit")
    go("Fit")
    press("Fit 1 model", "button")
    page.get_by_text("Converged").first.wait_for()
    page.get_by_text("Every model is up to date").wait_for()
    go("Compare")
    picture("compare")
    press("Back-test", "tab")
    press("Run the back-test", "button")
    read("backtest")
    go("Decide")
    choose("The base case is", "DPEM")
    page.get_by_label("Why this model").fill("It rests on past trials, and never outlives the general population.")
    press("States", "tab")
    read("states")
    press("Scenarios and sensitivity", "tab")
    read("scenarios")
    press("QALYs, costs and waiting", "tab")
    for label, value in _INPUTS.items():
        page.get_by_label(label, exact=True).fill(f"{value:g}")
        page.keyboard.press("Enter")
        settle()
    read("qalys")
    press("Cost-effectiveness")
    read("incremental")
    picture("decide", 370)
    press("Does the curve matter?")
    page.locator(".st-key-chart-curve-matters").wait_for()
    read()
    press("Waiting")
    read("waiting")
    go("Present")
    choose("Treated arm", "Lev+5FU")
    for _ in range(3):
        press("Next", "button")
    picture("present")

    # For docs/elicitation.md, with made-up judgements.
    press("Leave")
    go("Elicit")
    press("Expert meeting", "tab")
    page.get_by_label("Experts, one to a line").fill("\n".join(_EXPERTS))
    page.keyboard.press("Control+Enter")
    settle()
    press("2. Judgements")
    for expert, points in _EXPERTS.items():
        choose("Expert", expert)
        judge(points, "Record the judgement")
    press("3. Consensus")
    judge((20, 32, 37, 42, 49), "Record the consensus")
    picture("meeting")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        server = Server(Path(folder)).start()
        try:
            opened = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET).new_page()
            opened.set_viewport_size({"width": 1360, "height": 860})
            opened.set_default_timeout(180_000)
            opened.goto(server.url)
            follow(opened)
        finally:
            server.kill()
