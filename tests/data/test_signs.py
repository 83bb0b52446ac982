"""Each kind of misreading, in words that no list of names holds, with a bad row or a further column."""

import numpy as np
import pandas as pd
import pytest

import dpem_core as dpem
from dpem_core.data._doubts import warnings_in
from dpem_core.data._options import DataOptions
from dpem_core.data._read import read_patients
from dpem_core.data._roles import NOT_USED, roles_of, with_role
from dpem_core.formats._table import table_from_frame
from tests.data.test_doubts import read

RNG = np.random.default_rng(21)
SIZE = 160
RELAPSE, AFTER, CENSOR = RNG.exponential(18, SIZE), RNG.exponential(14, SIZE), RNG.uniform(8, 60, SIZE)
DEATH = RELAPSE + AFTER * (RNG.random(SIZE) < 0.8)
DIED, RELAPSED = DEATH < CENSOR, RELAPSE < CENSOR
TIME, EARLIER = (np.round(np.minimum(one, CENSOR), 2) + 0.05 for one in (DEATH, RELAPSE))
DRUG = np.arange(SIZE) % 2 == 1
TRIAL = pd.DataFrame(
    {
        "months": TIME,
        "event": DIED.astype(int),
        "arm": np.where(DRUG, "Drug", "Placebo"),
        "sex": RNG.choice(["F", "M"], SIZE),
        "albumin": np.round(RNG.lognormal(1.2, 0.3, SIZE), 1),
    }
)
PROGRESSION = TRIAL.assign(months=EARLIER, event=RELAPSED.astype(int))
WEIGHTS = np.round(RNG.lognormal(-0.4, 0.6, SIZE), 3)
ENTRY = np.round(TIME * RNG.uniform(0, 0.8, SIZE) * (RNG.random(SIZE) < 0.8), 2)
FIRST_DAY = pd.Timestamp("2019-01-01") + pd.to_timedelta(RNG.integers(0, 900, SIZE), "D")
CODES = np.array([f"zq-{number:04d}" for number in RNG.permutation(SIZE)])
HEIGHT = np.linspace(80, 180, SIZE)  # of children


def days_on(months):
    return (FIRST_DAY + pd.to_timedelta(np.round(months * 30.44), "D")).strftime("%Y-%m-%d").to_numpy()


def with_a_bad_row(values, bad):
    return np.where(np.arange(len(values)) == 7, bad, values)


def grouped(count, *strata):
    rows = TRIAL.assign(months=np.ceil(TIME / 6) * 6).groupby(["months", "event", "arm", *strata]).size()
    return rows.rename(count).reset_index()


def a_row_a_year(key):
    rows = TRIAL.assign(**{key: RNG.permutation(SIZE) * 7}).iloc[np.repeat(range(SIZE), np.ceil(TIME / 12).astype(int))]
    ends = 12 * (rows.groupby(key).cumcount() + 1)
    return rows.assign(months=np.minimum(rows.months, ends), event=rows.event * (ends >= rows.months))


def stacked(column, first, second):
    return pd.concat([TRIAL.assign(**{column: first}), PROGRESSION.assign(**{column: second})])


def said(frame, **options):
    """The warnings, or the refusal."""
    options = {"event": "event"} | ({} if "start" in options else {"time": "months"}) | options
    try:
        return " ".join(warnings_in(read_patients(table_from_frame(frame), DataOptions(**options), True, False).notes))
    except dpem.InputError as refusal:
        return str(refusal)


PROGRESSED = (RELAPSED & (RELAPSE < DEATH)).astype(int)  # the rest of those events are deaths
PFS = PROGRESSION.rename(columns={"months": "pfs_months", "event": "pfs_event"})
AS_PFS = {"time": "pfs_months", "event": "pfs_event"}
DATED = TRIAL.drop(columns="months").assign(origin=days_on(0 * TIME), finish=days_on(TIME))
BY_DATES = {"start": "origin", "end": "finish"}
MISREAD = {
    "weights": [
        (TRIAL.assign(balance=WEIGHTS), {}, "--weight balance"),
        (TRIAL.assign(svy_adj=with_a_bad_row(WEIGHTS * 3, np.nan)), {}, "--weight svy_adj"),
        (TRIAL.assign(stabwgt=np.round(WEIGHTS, 1)), {}, "--weight stabwgt"),
        (TRIAL.assign(height=HEIGHT, weight=np.round(WEIGHTS * 30, 1)), {}, "--weight weight"),
    ],
    "counts": [
        (grouped("heads").assign(origin="census"), {}, "--count heads"),
        (grouped("effectif", "sex"), {}, "--count effectif"),
        (pd.concat([grouped("size"), grouped("size")[:1]]).assign(row=lambda f: range(len(f))), {}, "--count size"),
    ],
    "entry": [
        (TRIAL.assign(joined=with_a_bad_row(ENTRY, 99), state=np.where(DIED, "Dead", "Alive")), {}, "--entry joined"),
        (TRIAL.assign(days_to_biopsy=np.round(ENTRY * 30)), {}, "'days_to_biopsy' is below"),
        (DATED.assign(consented=days_on(ENTRY)), BY_DATES, "--entry consented"),
    ],
    "an interval": [
        (DATED.assign(origin=days_on(TIME - 2)), BY_DATES, "bounds"),
        (DATED.assign(origin=days_on(TIME - RNG.uniform(2.7, 3.3, SIZE))), BY_DATES, "bounds"),
        (TRIAL.assign(months=TIME + 3, clear_scan=np.where(DIED, TIME, TIME + 3)), {}, "bounds"),
    ],
    "repeated patients": [
        (TRIAL.assign(barcode=CODES).iloc[[*range(SIZE), 3]], {}, "'barcode' repeats"),
        (TRIAL.assign(k=RNG.permutation(SIZE) * 3).iloc[[*range(SIZE), *range(12)]], {}, "'k' repeats"),
        (a_row_a_year("dossier").assign(id=lambda f: range(len(f))), {}, "'dossier' repeats"),
        (a_row_a_year("dossier").drop(columns="arm").sample(frac=1, random_state=1), {}, "'dossier' repeats"),
        (TRIAL.assign(who=np.arange(SIZE) % 150), {"id": "who"}, "'who' repeats"),
    ],
    "stacked endpoints": [
        (stacked("mesure", "SG", "SSP").sample(frac=1, random_state=2), {}, "--where mesure=SG"),
        (stacked("k", 1, 2)[1:], {}, "--where k=1"),
        (stacked("what", "Mortality", "Recurrence")[40:], {}, "--where what=Mortality"),
    ],
    "another endpoint's flag": [
        (TRIAL.assign(months=EARLIER, t2=TIME, d1=RELAPSED.astype(int)), {}, "--event d1"),
        (PROGRESSION.assign(months=TIME, t1=with_a_bad_row(EARLIER, 99), d2=DIED.astype(int)), {}, "--time t1"),
        (TRIAL.assign(months=EARLIER, seen=TIME, died=DIED), {"event": "died"}, "--time seen"),
    ],
    "reversed codes": [
        (
            TRIAL.assign(status=2 - DIED, Sterbetag=np.where(DIED, days_on(TIME), "")).drop(columns="event"),
            {"event": "status"},
            "--event-value 1",
        ),
        (TRIAL.assign(event=1 - DIED, cause_of_death=np.where(DIED, "cancer", "")), {}, "--event-value 0"),
        (
            TRIAL.assign(event=1 - DIED, x=with_a_bad_row(np.where(DIED, "Deceased", "Living"), "?")),
            {},
            "--event-value 0",
        ),
    ],
    "a coding in the heading": [
        (TRIAL.assign(**{name: codes}).drop(columns="event"), {"event": name}, "--event-value")
        for name, codes in [
            ("Outcome [1: died, 2: alive]", 2 - DIED),
            ("status alive=1 dead=0", 1 - DIED),
            ("Death (0 = yes, 1 = no)", 1 - DIED),
            ("Stato (0=morto)", 1 - DIED),
        ]
    ],
    "a second flag": [
        (TRIAL.assign(x9=np.where(DRUG, "a", np.where(DIED, "a", "b"))), {}, "'x9' disagrees"),
        (TRIAL.assign(final=with_a_bad_row(DIED, ~DIED[7]).astype(int)), {}, "'final' disagrees with 'event' on 1 of"),
        (TRIAL.assign(why=np.where(DIED | (TIME > 45), "Died", "Censored at cut-off")), {}, "'why' disagrees"),
        (PFS.assign(seen=TIME, progressed=np.where(DRUG, 0, PROGRESSED)), AS_PFS, "'progressed' disagrees"),
    ],
    "a unit in a heading": [
        (TRIAL.rename(columns={"months": "OS (mo)"}), {"time": "OS (mo)", "unit": "days"}, "--unit months"),
        (TRIAL.rename(columns={"months": "survmonths"}), {"time": "survmonths", "unit": "years"}, "--unit months"),
        (
            TRIAL.assign(t=TIME, followed_days=np.round(TIME * 30.4)).drop(columns="months"),
            {"time": "t", "unit": "weeks"},
            "--unit months",
        ),
    ],
    "a guessed control": [
        (TRIAL.assign(arm=np.where(DRUG, first, second)), {}, f"--control {second}")
        for first, second in [("Atezolizumab", "Docetaxel"), ("1", "2"), ("Abc (no radiation)", "Xyz")]
    ],
}


@pytest.mark.parametrize(
    ("frame", "options", "cause"),
    [pytest.param(*case, id=f"{kind} {at}") for kind, cases in MISREAD.items() for at, case in enumerate(cases)],
)
def test_a_misreading_is_caught_in_other_words(frame, options, cause):
    assert cause in said(frame, **options)


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (
            TRIAL.assign(
                left_because=np.where(
                    DIED, "Death", RNG.choice(["In survival follow-up", "Lost to survival follow-up"], SIZE)
                )
            ),
            {},
        ),
        (TRIAL.assign(t1=EARLIER, d1=RELAPSED.astype(int), barcode=CODES), {}),
        (PROGRESSION.assign(t2=TIME, d2=DIED.astype(int), vital=np.where(DIED, "Dead", "Alive")), {}),
        (PROGRESSION.assign(vital=np.where(DIED, "Dead", "Alive")), {}),
        (TRIAL.assign(last_contact=np.where(DIED, "", days_on(TIME)), died_on=np.where(DIED, days_on(TIME), "")), {}),
        (TRIAL.assign(censored=1 - DIED, years=TIME / 12, day=np.round(TIME * 30.44) + 1), {}),
        (TRIAL.assign(centre=RNG.choice(CODES[:40], SIZE), platelets=RNG.integers(100, 400, SIZE)), {}),
        (TRIAL.assign(months=np.ceil(TIME / 6) * 6, nodes=RNG.poisson(2, SIZE) + 1), {}),
        (TRIAL.sort_values(["arm", "months"]).assign(half=np.resize([1, 2], SIZE), row=range(SIZE)), {}),
        (
            TRIAL.assign(**{"Status (1=dead, 2=alive)": 2 - DIED}).drop(columns="event"),
            {"event": "Status (1=dead, 2=alive)", "event_value": 1},
        ),
        (TRIAL.assign(**{"Dead (1=no, 2=yes)": 1 + DIED}).drop(columns="event"), {"event": "Dead (1=no, 2=yes)"}),
        (PFS.assign(seen=TIME, progressed=PROGRESSED), AS_PFS),
        (PFS.assign(died=DIED, progressed=PROGRESSED), AS_PFS),
        (TRIAL.assign(**{"CRP (mg/L)": WEIGHTS}), {}),
        (DATED.assign(first_dose=days_on(RNG.uniform(0, 0.04, SIZE))), BY_DATES),
        (TRIAL.assign(doses=np.where(DRUG, RNG.integers(1, 60, SIZE), np.nan)), {}),
        (TRIAL.assign(stature=HEIGHT.round(), weight=(HEIGHT**2 * RNG.uniform(14, 22, SIZE) / 1e4).round(1)), {}),
    ],
)
def test_a_clean_file_raises_no_doubt(frame, options):
    assert said(frame, **options) == ""


@pytest.mark.parametrize(("code", "events"), [("OS", DIED), ("PFS", RELAPSED)])
def test_each_endpoint_of_an_adtte_file_raises_no_doubt(code, events):
    def rows(code, months, happened, what):
        days = {"AVAL": np.round(months * 30.44) + 1, "AVALU": "DAYS", "STARTDT": days_on(0 * TIME)}
        said = {"CNSR": 1 - happened, "EVNTDESC": np.where(happened, what, "Last assessment"), "ADT": days_on(months)}
        return patients.assign(PARAMCD=code, **days, **said)

    deaths = {"DTHFL": np.where(DIED, "Y", ""), "DTHDT": np.where(DIED, days_on(TIME), "")}
    patients = pd.DataFrame({"USUBJID": CODES, "TRTP": TRIAL.arm, **deaths})
    first = np.where(PROGRESSED, "Disease progression", "Death")
    both = pd.concat([rows("OS", TIME, DIED, "Death"), rows("PFS", EARLIER, RELAPSED, first)])
    data = dpem.read_data(both, endpoint=code, arm="TRTP")
    assert data.event.tolist() == events.tolist() and not data.warnings


@pytest.mark.parametrize("endpoint", ["pfs", "os"])
@pytest.mark.parametrize("name", ["colon", "ovarian", "psm3mkv_bosonc", "rotterdam", "shiva"])
def test_real_trials_with_both_endpoints_raise_no_doubt(shared, name, endpoint):
    frame = pd.read_csv(shared / "paired" / f"{name}.csv")
    time, event = frame.filter(like=f"{endpoint}_").columns[:2]
    control = {"control": frame.arm[0]} if "arm" in frame else {}
    assert said(frame, time=time, event=event, **control) == ""


@pytest.mark.parametrize(
    ("control", "other"), [("Reference", "Intervention"), ("SoC", "Drug (no steroid)"), ("No therapy", "Abc")]
)
def test_a_controls_name_is_all_of_it(control, other):
    data = read(TRIAL.assign(arm=np.where(DRUG, other, control)))
    assert data.arms[0] == control and not data.warnings


def test_a_huge_table_is_doubted_in_every_column():
    rows = TRIAL.assign(**{f"flag{at}": at for at in range(20)}, joined=ENTRY)
    wide = rows.iloc[np.resize(range(SIZE), 200_000)]
    assert "'joined' is below 'months' on 20,000 of the 20,000 rows examined" in said(wide)


def test_the_first_note_accounts_for_every_column():
    data = read(TRIAL.assign(who=CODES, set="A"), id="who", covariates=["sex"], where={"set": "A"})
    assert data.notes[0] == (
        "Read 'months' as the time, 'event' as the event, 'arm' as the arm, 'who' as the patient, "
        "'sex' as a covariate and 'set' to choose rows. Not used: 'albumin'."
    )


def test_a_column_takes_one_role_and_a_role_one_column():
    table = table_from_frame(DATED.assign(months=TIME))
    options = DataOptions(time="months", event="event", arm="arm", control="Drug", covariates=["sex"])
    options = with_role(table, options, "sex", "arm")
    assert (options.arm, options.control, options.covariates) == ("sex", None, ())
    options = with_role(table, options, "finish", "end")
    assert (options.time, options.start, options.end) == (None, "origin", "finish")
    roles = roles_of(table, with_role(table, options, "months", "time"))
    assert [name for name, role in roles.items() if role != NOT_USED] == ["event", "sex", "months"]
