from tests.data.test_doubts import SHARES, TRIAL, stacked


def test_doubts_are_questions_a_role_is_corrected_and_the_us_table_is_one_click(user, tmp_path):
    frame = stacked("patid", "outcome", ["OS", "PFS"]).assign(n=[*(1 + (SHARES > 0.5))] * 2)
    frame.to_csv(tmp_path / "trial.csv", index=False)
    user.upload(tmp_path / "trial.csv")
    user.sees("a patient would count more than once")
    user.click("Read only 'OS'")
    user.sees("may be a count of patients")
    user.click("A row is that many patients")
    assert sum(int(row[1]) for row in user.table("the-trial")) == len(TRIAL) + sum(SHARES > 0.5)
    user.go("Fit")
    user.sees(f"of {len(TRIAL) + sum(SHARES > 0.5)} had the event")
    user.go("Data")
    user.give_role("n", "Weight")
    user.sees("'n' as the weight")
    user.sees(f"{TRIAL.event.sum()} of {len(TRIAL)} had the event")
    user.click("Yes, that is right")
    user.does_not_see("Was the file read as you meant?")
    user.tab("General population")
    user.click("Use the US life table")
    user.sees("General-population hazard for the cohort")
    user.sees("A submission needs its own country's")
