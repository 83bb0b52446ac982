from tests.data.test_doubts import SHARES, TRIAL, stacked


def test_doubts_are_questions_and_the_us_table_is_one_click(user, tmp_path):
    frame = stacked("patid", "outcome", ["OS", "PFS"]).assign(n=[*(1 + (SHARES > 0.5))] * 2)
    frame.to_csv(tmp_path / "trial.csv", index=False)
    user.upload(tmp_path / "trial.csv")
    user.sees("a patient would count more than once")
    user.click("Read only 'OS'")
    user.sees("may be a count of patients")
    user.click("A row is that many patients")
    assert sum(int(row[1]) for row in user.table("the-trial")) == len(TRIAL) + sum(SHARES > 0.5)
    user.tab("General population")
    user.click("Use the US life table")
    user.sees("General-population hazard for the cohort")
    user.sees("A submission needs its own country's")
