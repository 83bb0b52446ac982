import json
import math
import re

import docx
import openpyxl
import pytest
from playwright.sync_api import expect

import dpem_core as dpem
from dpem_core.cli import main
from tests.helpers import as_csv
from tests.ui.harness import first_number


def test_upload_elicit_fit_cancel_refit_and_compare(user, tmp_path, two_arms, capsys):
    (tmp_path / "trial.csv").write_text(as_csv(two_arms).replace("years,", "time,"))
    user.upload(tmp_path / "trial.csv")
    user.sees("What unit is 'time' in?")
    user.choose("Your answer", "years")
    assert [row[:2] for row in user.table("the-trial")] == [["Control", "200"], ["Treated", "200"]]
    user.click("Yes, that is right")

    user.go("Elicit")
    user.press("Death (overall survival)")
    user.choose("In the long run, the risk", "Settles at a level (gamma)")
    user.press("The belief alone")
    before = user.table("preview")
    user.slide("Most likely annual risk", 10)
    average_risk = 1 - math.exp(-two_arms.event.sum() / two_arms.time.sum())  # where the slider starts
    user.sees(f"a level near {average_risk + 0.1:.0%}")
    assert first_number(user.table("preview")[0][-1]) < first_number(before[0][-1])

    user.start_a_slow_fit()
    user.go("Data")
    user.sees("Fitting in the background")
    user.go("Fit")
    user.click("Cancel")
    user.sees("Cancelled.")

    user.press("Advanced")
    user.type("Draws for each chain", "")
    user.go("Elicit")
    user.press("Advanced")
    user.choose("Knots", "Ten expected in follow-up")
    user.fit()
    user.sees("Converged")
    user.sees("Step size σ")
    user.go("Compare")
    on_screen = {(row[0], row[1]): first_number(row[3]) for row in user.table("means") if row[3]}
    rate = two_arms.event[:200].sum() / two_arms.time[:200].sum()
    assert on_screen["Exponential", "Control"] == pytest.approx(1 / rate, abs=0.006)

    user.go("Project")
    assert main(["run", str(user.download("Download the analysis file", tmp_path)), "--json"]) == 0
    records = [one for one in json.loads(capsys.readouterr().out)["results"] if "error" not in one]
    assert {(one["model"], one["arm"]): round(one["rmst_horizon"]["estimate"], 2) for one in records} == on_screen

    user.go("Data")
    user.type("Horizon, years", 25)
    user.go("Compare")
    user.sees("out of date")
    user.does_not_see("Mean overall survival, years")


def test_from_an_upload_to_a_learnt_forecast_with_no_slider(user, trial_file, two_arms):
    user.upload(trial_file)
    user.go("Fit")
    user.click("Yes, that is right")
    user.press("Progression or recurrence, or death before it")
    user.sees("for progression-free survival in any disease")
    user.fit()
    user.sees("Add a life table")
    user.choose("The disease", "Early cancer")
    user.type("The patients' mean age", 58)
    user.choose("The new treatment", "Another kind")
    user.does_not_see("Four answers")
    user.fit()
    user.does_not_see("Add a life table")
    user.go("Compare")
    on_screen = {(row[0], row[1]): row[3] for row in user.table("means")}
    model = dpem.Dpem(drift={"kind": "past_trials", "edition": 2, "endpoint": "progression", "setting": "early_cancer"})
    analysis = dpem.Analysis(horizon=40, models=[model], population={"example": "us", "age": 58, "female_share": 0.5})
    expected = dpem.run(analysis, two_arms).curves("DPEM", "Treated").mean_survival(40)
    assert first_number(on_screen["DPEM", "Treated"]) == pytest.approx(expected.interval().estimate, abs=0.03)
    user.tab("Progression-free years gained")
    user.does_not_see("Life years")
    user.tab("Curves")
    user.sees("End of past trials' evidence")
    user.sees("80% of like studies")
    user.go("Elicit")
    user.sees(re.compile(r"\d+ of progression-free survival in early cancer; 3 of those reach year \d+"))


def test_released_work_is_offered_the_new_edition(user, tmp_path):
    first = 'model = [{ kind = "dpem", drift = { kind = "past_trials", endpoint = "progression" } }]'
    (tmp_path / "old.toml").write_text(f'horizon = 30\n{first}\ndata = {{ example = "colon", cut = 3 }}')
    user.go("Project")
    user.upload(tmp_path / "old.toml")
    user.go("Elicit")
    user.sees("Edition 1 of the learnt forecast may mislead here")
    user.click("Move to edition 2")
    user.sees("Four answers")
    user.sees("past trials and cohorts")
    user.click("Go on without the rest")
    user.does_not_see("Four answers")
    user.does_not_see("Edition 1")


def test_a_belief_is_set_beside_past_trials_and_a_slider_gives_the_same_numbers_back(user, trial_file):
    user.load_trial(trial_file)
    user.go("Elicit")
    user.choose("In the long run, the risk", "Settles at a level (log-normal)")
    user.sees("Past trials: Treated")
    user.sees("hold by year 8")
    before = user.table("preview")
    user.slide("Most likely annual risk", 45)
    user.sees(re.compile(r"conflicts with past trials: it has \d% alive"))
    user.slide("Most likely annual risk", -45)
    expect(user.page.locator(".st-key-table-preview tbody tr").first).to_contain_text(before[0][-1])
    assert user.table("preview") == before


def test_a_slider_redraws_while_it_is_still_held(user, trial_file):
    user.load_trial(trial_file)
    user.go("Elicit")
    user.choose("In the long run, the risk", "Settles at a level (log-normal)")
    user.sees("Mean to 40 years")
    box = user.page.get_by_role("slider", name="Most likely annual risk").bounding_box()
    user.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    user.page.mouse.down()
    user.page.mouse.move(box["x"] + box["width"] + 20, box["y"] + box["height"] / 2, steps=20)
    user.sees("a level near 94%")
    user.page.mouse.up()


def test_controls_do_not_act_again_on_a_later_belief(user, trial_file):
    """While a preview is refitting, its polls carry the values of controls that have just gone or changed."""
    user.load_trial(trial_file)
    user.go("Elicit")
    user.press("Advanced")
    user.choose("In the long run, the risk", "Settles at a level (gamma)")
    user.choose("The belief acts", "During the trial too, as in the paper")
    user.press("Phase the belief in")
    user.choose("In the long run, the risk", "Keeps rising or falling (Gompertz)")
    user.slide("Time for the risk to double", 2)
    user.sees("doubles every 9 years")
    user.press("The risk falls instead")
    user.sees("halves every 9 years")
    user.sees("Mean to 40 years")
    user.does_not_see("Refitting")
    user.sees("halves every 9 years")


def test_an_open_list_outlasts_a_redraw_and_shuts_when_the_user_scrolls(user, trial_file):
    user.load_trial(trial_file)
    user.go("Elicit")
    user.sees("Mean to 40 years")
    user.press("Advanced")
    user.choose("Knots", "Fixed rate")
    user.type("Knots a year, γ", 40)
    user.page.get_by_role("combobox", name="Discretisation").click()
    option = user.page.get_by_role("option", name="Euler-Maruyama")
    expect(option).to_be_visible()
    user.does_not_see("Refitting")
    # As when a warning appears above: the browser scrolls, to keep what is on view in its place.
    user.page.evaluate(
        """() => new Promise((scrolled) => {
            const main = document.querySelector("[data-testid=stMain]"), before = main.scrollTop;
            document.querySelector("h1").style.marginTop = "90px";
            const look = () => requestAnimationFrame(main.scrollTop === before ? look : scrolled);
            look();
        })"""
    )
    user.settle()
    assert option.is_visible()
    user.page.mouse.move(700, 300)
    user.page.mouse.wheel(0, -200)
    expect(option).to_have_count(0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "The file is empty"),
        ("years,status\n1,1\nsoon,0\n", "On line 3, 'years' has 'soon'"),
        ("years,age\n1,60\n2,70\n", "Which column says whether the event"),
    ],
)
def test_a_bad_upload_gets_a_clear_message(user, tmp_path, content, message):
    (tmp_path / "bad.csv").write_text(content)
    user.upload(tmp_path / "bad.csv")
    user.sees(message)


def test_a_joint_model_with_waning_is_compared_exported_and_presented(visit, tmp_path, two_arms):
    odd = "=1+1", "<b>A & B</b>"
    (tmp_path / "trial.csv").write_text(as_csv(two_arms, odd))
    user = visit()
    user.upload(tmp_path / "trial.csv")
    user.click(f"'{odd[0]}' is the control")
    user.click("Yes, that is right")
    user.press("Death (overall survival)")
    user.type("Horizon, years", 2)
    user.sees("shorter than follow-up")
    user.type("Horizon, years", 15)
    user.go("Elicit")
    user.choose("In the long run, the risk", "No belief (random walk)")
    user.choose("The arms are", "Fitted jointly, with a treatment effect")
    user.choose("The treatment's effect", "Wanes")
    user.slide("The pull toward no effect grows from year", 2)
    user.sees("ever more strongly from year 4")
    user.fit()

    user.go("Compare")
    user.tab("Life years gained")
    user.sees("Life years gained against =1+1, to 15 years")
    dpem_row, exponential_row, *_ = user.table("gains")
    assert dpem_row[:2] == ["DPEM", odd[1]] and 1 < first_number(dpem_row[2]) < 4
    expect(user.page.locator(".st-key-chart-gains .annotation-text")).to_have_text("<b>A & B</b> against =1+1")
    user.click("Scenario and discounting")
    user.choose("The treatment's effect", "Stops")
    user.page.keyboard.press("Escape")
    user.sees("effect stops at year 5")
    assert first_number(user.table("gains")[1][2]) < first_number(exponential_row[2]) - 0.2
    user.click("Save")
    assert user.download("SVG", tmp_path).read_text().count("<svg") == 1
    user.page.keyboard.press("Escape")

    user.go("Decide")
    user.tab("Export")
    user.choose("Cycle length", "1 year")
    summary = openpyxl.load_workbook(user.download("Download the workbook", tmp_path), read_only=True)["Summary"]
    assert set(odd) <= {cell.value for row in summary.iter_rows() for cell in row if cell.data_type == "s"}
    assert docx.Document(user.download("Download the report", tmp_path)).tables[0].rows[1].cells[0].text == odd[0]

    user.go("Present")
    for message in (
        "followed 400 patients",
        "ever more strongly",
        "Mean overall survival is",
        "<b>A & B</b> gains",
        "after the trial ends",
    ):
        user.sees(message)
        for width, height in ((1280, 720), (1920, 1080)):
            user.page.set_viewport_size({"width": width, "height": height})
            picture = user.page.locator(".dpem-slide img").bounding_box()
            assert picture["height"] > 0.4 * height and picture["y"] + picture["height"] < 0.9 * height
        user.page.keyboard.press("ArrowRight")
    user.choose("Scenario", "Weibull")
    user.sees("· Weibull")
