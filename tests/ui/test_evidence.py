from tests.ui.harness import first_number


def test_outside_evidence_from_the_page_to_the_comparison(user, trial_file, tmp_path):
    (tmp_path / "registry.csv").write_text("start,stop,n,r\n48,72,900,700\n72,96,700,560\n96,120,560,440\n")
    user.load_trial(trial_file)
    user.tab("Hazard checks")
    user.sees("Cox hazard ratio against Control")
    user.tab("General population")
    user.click("Use the US life table")
    user.tab("Outside evidence")
    user.upload(tmp_path / "registry.csv")
    user.choose("Your answer", "months")
    user.sees("3 intervals, from year 4 to 10")
    user.press("Background mortality")
    user.press("Weibull")
    user.press("Arms fitted jointly")
    user.click("Add these models")
    user.sees("Weibull, joint, excess")
    user.press("A published comparator")
    for label, text in {
        "Comparator's name": "Rival",
        "Hazard ratio": 0.8,
        "Lower 95% limit": 0.64,
        "Upper 95% limit": 1,
    }.items():
        user.type(label, text)
    user.click("Add the comparator")
    user.sees("Rival: a hazard ratio of 0.8")
    user.go("Elicit")
    user.sees("Registry counts for Control")
    user.fit()
    user.go("Compare")
    means = {(row[0], row[1]): first_number(row[3]) for row in user.table("means") if row[3]}
    assert means["DPEM", "Control"] < means["DPEM", "Rival"]
    user.tab("Curves")
    user.sees("General population's part")
    user.tab("Fit to the trial")
    user.sees("Time ratio")


def test_a_columns_role_is_corrected(user, trial_file, tmp_path):
    (tmp_path / "registry.csv").write_text("start_years,stop_years,n,gone,*moved*\n4,6,900,200,50\n6,8,650,140,30\n")
    user.load_trial(trial_file)
    user.tab("Outside evidence")
    user.upload(tmp_path / "registry.csv")
    user.sees("No column was found for the survivors or the deaths")
    user.choose("gone", "The deaths")
    user.click("They were lost")
    user.sees("'gone' as the deaths and '*moved*' as those lost.")
    user.choose("moved", "Not used")
    user.sees("Not used: '*moved*'.")
    assert user.page.get_by_role("button", name="Remove the counts").count() == 1
