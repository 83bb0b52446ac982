import base64

import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks.validation.figures import draw, known_trial
from benchmarks.validation.tracing import clicks
from dpem_core.data._survival import of_arm
from dpem_core.trial._kaplan_meier import at_risk, kaplan_meier
from tests.figures.test_tracing import PLAIN
from tests.ui.harness import first_number

PASTE = """async ([encoded, text]) => {
  const clipboardData = new DataTransfer();
  const bytes = Uint8Array.from(atob(encoded), (letter) => letter.charCodeAt(0));
  clipboardData.items.add(new File([bytes], "image.png", { type: "image/png" }));
  if (text) clipboardData.setData("text/plain", text);
  let uploaded = false;
  document.addEventListener("change", () => (uploaded = true), { once: true, capture: true });
  document.dispatchEvent(new ClipboardEvent("paste", { clipboardData }));
  return uploaded;
}"""


def on_screen(user, x, y):
    canvas = user.page.get_by_role("img", name="The figure")
    canvas.scroll_into_view_if_needed()
    place = "(svg, [x, y]) => { const p = new DOMPoint(x, y).matrixTransform(svg.getScreenCTM()); return [p.x, p.y]; }"
    return canvas.evaluate(place, [float(x), float(y)])


def click_at(user, x, y):
    user.page.mouse.click(*on_screen(user, x, y))
    user.settle()


def test_from_a_pasted_picture_to_mean_survival(user):
    data = known_trial(5)
    drawn = draw(data, PLAIN)
    (left, right, *_), (bottom, top, *_) = drawn.axes
    user.click("Start from a published figure")
    user.sees("traced on this machine")
    user.page.wait_for_timeout(500)
    encoded = base64.b64encode(drawn.content).decode()
    assert user.page.evaluate(PASTE, [encoded, ""])
    marks = {"left of": (left, bottom), "right of": (right, bottom), "foot of": (left, bottom), "top of": (left, top)}
    for hint, mark in marks.items():
        user.sees(f"click a tick near the {hint}")
        click_at(user, *mark)
    expect(user.page.locator(".overlay text")).to_have_text(["1", "2", "3", "4"])
    user.type("Time at mark 2", drawn.end)
    user.choose("Time is in", "months")
    user.type("At risk printed every", 6)
    counts = {name: at_risk(of_arm(data, name), np.arange(0, drawn.end + 1, 6)) for name in data.arms}
    cells = "\n".join("\t".join([name, *(f"{count:.0f}" for count in row)]) for name, row in counts.items())
    assert not user.page.evaluate(PASTE, [encoded, cells])  # as Excel copies them, with a picture
    user.type("Numbers at risk", cells, "Control+Enter")
    for name, click in zip(data.arms, clicks(data, drawn.axes), strict=True):
        if name == "Treated":
            user.choose("Arm", name)
        user.sees(f"Click the curve of '{name}'")
        click_at(user, *(click if name == "Control" else clicks(data, drawn.axes)[0]))
    user.sees("Control and Treated end as one line")
    click_at(user, *click)
    user.sees("The rebuilt hazard ratio of Treated to Control")
    user.does_not_see("end as one line")

    user.press("End the curve here")
    click_at(user, drawn.axes.column(12.5), top + 20)
    user.sees("The curve runs to 12")
    user.click("Undo")
    user.does_not_see("The curve runs to 12")

    user.press("Edit points")
    points = user.page.locator("circle[data-at]")
    expect(points.first).to_be_visible()
    before = points.count()
    points.nth(before // 2).click(force=True)
    user.settle()
    expect(points).to_have_count(before - 1)

    user.click("Use these patients")
    user.sees("Rebuilt from a published curve")
    user.press("Death (overall survival)")
    user.fit()
    user.go("Compare")
    observed = next(first_number(row[2]) for row in user.table("means") if row[:2] == ["DPEM", "Control"])
    assert observed == pytest.approx(
        kaplan_meier(of_arm(data, "Control")).mean_survival(data.follow_up)[0] / 12, rel=0.03
    )
    user.sees("Rebuilt from a published curve")
    user.does_not_see("not randomised")
