import docx

from tests.helpers import as_csv

LABELS = "Lower limit, %", "Lower quartile, %", "Median, %", "Upper quartile, %", "Upper limit, %"
EXPERTS = {"Oncologist": (3, 15, 20, 26, 40), "Surgeon": (5, 20, 26, 31, 45), "*Nurse* :smile:": (1, 10, 16, 22, 35)}


def enter(user, points, button):
    for label, point in zip(LABELS, points, strict=True):
        user.type(label, point, commit=None)
    user.type("Reasons", "Late relapse is rare.", commit=None)
    user.click(button)


def test_three_experts_from_blind_judgements_to_the_adopted_prior(user, tmp_path, colon):
    (tmp_path / "trial.csv").write_text(as_csv(colon))
    user.load_trial(tmp_path / "trial.csv")
    user.go("Elicit")
    user.tab("Expert meeting")
    user.type("Experts, one to a line", "\n".join(EXPERTS), commit="Control+Enter")
    user.press("Blind mode")
    user.go("Compare")
    user.sees("every extrapolation is hidden")
    user.go("Elicit")
    user.sees("every extrapolation is hidden")
    user.does_not_see("Mean to 40 years")

    user.tab("Expert meeting")
    user.press("2. Judgements")
    user.sees("Still to judge: Oncologist, Surgeon, *Nurse* :")
    enter(user, (3, 25, 20, 26, 40), "Record the judgement")
    user.sees("out of order")
    enter(user, (50, 70, 75, 80, 90), "Record the judgement")
    user.sees("share cannot rise")
    for expert, points in EXPERTS.items():
        user.choose("Expert", expert)
        enter(user, points, "Record the judgement")
        user.sees("Recorded.")
    user.does_not_see("Linear pool")
    user.click("Reveal the judgements")
    assert [row[0] for row in user.table("feedback")] == [*EXPERTS, "Linear pool"]

    user.press("3. Consensus")
    user.sees("Scenario test")
    user.sees("Past trials put overall survival at year 10")
    enter(user, (2, 15, 21, 27, 42), "Record the consensus")
    user.press("4. Prior")
    user.click("Find the prior that matches")
    wanted, achieved = ([float(cell[:-1]) for cell in row[3:]] for row in user.table("match"))
    assert wanted == [15, 21, 27] and max(abs(a - b) for a, b in zip(wanted, achieved, strict=True)) <= 2
    user.click("Adopt this prior")
    user.sees("Adopted 'Expert consensus'")

    user.press("5. Record")
    record = docx.Document(user.download("Download the record", tmp_path))
    rows = [[cell.text for cell in row.cells] for row in record.tables[0].rows[1:]]
    assert [(row[0], "blind" in row[5]) for row in rows] == [*((name, True) for name in EXPERTS), ("Consensus", False)]
    user.tab("Belief")
    user.sees("Given the trial")
    user.does_not_see("Refitting")
    assert abs(float(user.table("preview")[0][3].split("%")[0]) - 21) <= 3


def test_two_years_and_the_difference_between_arms(user, trial_file):
    user.load_trial(trial_file)
    user.go("Elicit")
    user.tab("Expert meeting")
    user.type("Second year", 20)
    user.press("Judge the difference between arms")
    user.press("3. Consensus")
    for quantity, points in {
        "Control, year 10": (0, 8, 12, 16, 30),
        "Control, year 20": (0, 1, 3, 6, 20),
        "Treated less Control, year 10": (-5, 10, 15, 20, 40),
        "Treated less Control, year 20": (-10, 2, 6, 11, 30),
    }.items():
        user.choose("Quantity", quantity)
        enter(user, points, "Record the consensus")
    user.sees("Past trials put the difference in overall survival at year 20")
    user.press("4. Prior")
    user.click("Find the prior that matches")
    assert [row[:2] for row in user.table("match")[4::2]] == [["Treated less Control", year] for year in ("10", "20")]
    user.sees("Every quartile is matched")
