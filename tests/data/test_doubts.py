"""Files that could be misread in silence."""

import numpy as np
import pandas as pd
import pytest

import dpem_core as dpem
from dpem_core.analysis._file import analysis_text, parse_analysis
from dpem_core.analysis._patients import survival_data
from dpem_core.data._doubts import Doubt, answered
from dpem_core.data._options import DataOptions
from dpem_core.formats._table import table_from_frame

RNG = np.random.default_rng(3)
SIZE = 80
TRIAL = pd.DataFrame(
    {
        "months": np.round(RNG.exponential(20, SIZE) + 0.1, 2),
        "event": RNG.integers(0, 2, SIZE),
        "arm": np.resize(["Placebo", "Drug"], SIZE),
        "age": RNG.integers(40, 80, SIZE),
    }
)
WEIGHTS, SHARES = RNG.lognormal(0, 0.6, SIZE), RNG.uniform(0, 0.95, SIZE)
GROUPED = pd.DataFrame({"years": np.repeat(np.arange(1, 9), 2), "event": [0, 1] * 8, "k": RNG.integers(2, 60, 16)})


def read(frame, ask=False, **options):
    return survival_data(table_from_frame(frame), DataOptions(**options), find_arm=True, ask=ask)


def stacked(patient, kind, labels):
    parts = [TRIAL.assign(**{patient: range(SIZE), kind: label}) for label in labels]
    return pd.concat([parts[0], parts[1].assign(months=TRIAL.months / 2)])


def split(**names):
    first = TRIAL.assign(id=range(SIZE), tstart=0.0, months=TRIAL.months / 2, event=0)
    return pd.concat([first, TRIAL.assign(id=range(SIZE), tstart=TRIAL.months / 2)]).rename(columns=names)


@pytest.mark.parametrize(
    ("frame", "settled_by"),
    [
        (TRIAL.assign(weight=WEIGHTS), {"weight": "weight"}),
        (TRIAL.assign(maic_wt=WEIGHTS), {"weight": "maic_wt"}),
        (TRIAL.assign(x7=WEIGHTS / WEIGHTS.mean()), {"weight": "x7"}),
        (TRIAL.assign(x7=np.where(TRIAL.arm == "Drug", WEIGHTS, 1)), {"weight": "x7"}),
        (TRIAL.assign(Freq=RNG.integers(1, 9, SIZE)), {"count": "Freq"}),
        (GROUPED, {"count": "k"}),
        (TRIAL.assign(entry_months=TRIAL.months * SHARES), {"entry": "entry_months"}),
        (TRIAL.assign(x7=TRIAL.months * SHARES), {"entry": "x7"}),
        (TRIAL.assign(ITTFL=np.where(SHARES < 0.8, "Y", "N")), {"where": {"ITTFL": "Y"}}),
        (TRIAL.assign(ANL02FL=np.where(SHARES < 0.8, "Y", "")), {"where": {"ANL02FL": "Y"}}),
        (TRIAL.assign(event=TRIAL.event + 1), {"event_value": "1"}),
        (
            TRIAL.assign(months=np.minimum(TRIAL.months, 24), event=TRIAL.months > 24).astype({"event": int}),
            {"event_value": "0"},
        ),
        (TRIAL.assign(id=RNG.integers(0, 300, SIZE) // 2 * 2), {"dismiss": "id"}),
        (TRIAL.rename(columns={"event": "death"}).assign(relapse=RNG.integers(0, 2, SIZE)), {"dismiss": "death"}),
    ],
)
def test_a_reading_that_may_be_right_is_kept_with_a_warning_and_a_page_asks(frame, settled_by):
    [option] = settled_by
    with pytest.warns(dpem.DataWarning, match="--" + option.replace("_", "-")):
        data = dpem.read_data(frame, arm="arm" if "arm" in frame else None)
    assert len(data.time) == len(frame) and len(data.warnings) == 1
    with pytest.raises(Doubt) as raised:
        read(frame, ask=True)
    assert settled_by in raised.value.answers.values()
    for changes in raised.value.answers.values():
        if "event" not in changes:
            assert not survival_data(table_from_frame(frame), answered(DataOptions(), changes), True, ask=True).warnings


@pytest.mark.parametrize(
    ("frame", "options", "cause"),
    [
        (stacked("patid", "outcome", ["OS", "PFS"]), {}, "--where outcome=OS"),
        (stacked("Subject No", "type", [1, 2]), {}, "--where type=1"),
        (stacked("x1", "x2", ["Overall survival", "Relapse-free survival"]), {}, "'x1' has a row for each 'x2'"),
        (stacked("x1", "x2", ["OS", "DFS"]).drop(columns="x1")[5:], {}, "'x2' holds several endpoints"),
        (stacked("USUBJID", "PARQUAL", ["INVESTIGATOR", "CENTRAL"]), {}, "--where PARQUAL=CENTRAL"),
        (split(), {}, "'id' shows several rows"),
        (split(id="x1", tstart="x2").sample(frac=1, random_state=1), {}, "'x1' shows several rows"),
        (split().sort_values(["id", "tstart"]).drop(columns="id"), {}, "several rows"),
        (
            TRIAL.rename(columns={"months": "pfs_months", "event": "died"}).assign(progressed=TRIAL.age % 2),
            {},
            "--event progressed",
        ),
        (TRIAL.assign(left=TRIAL.months * SHARES), {"start": "left", "end": "months"}, "interval"),
    ],
)
def test_a_reading_that_cannot_be_right_is_refused(frame, options, cause):
    with pytest.raises(dpem.InputError, match=cause):
        read(frame, **options)


@pytest.mark.parametrize(
    "columns",
    [
        {"weight": RNG.normal(75, 12, SIZE)},
        {"weight_kg": RNG.uniform(3, 60, SIZE), "wt.loss": RNG.uniform(0, 9, SIZE)},
        {"platelet count": RNG.integers(100, 400, SIZE), "N": RNG.integers(0, 4, SIZE), "n": range(1, SIZE + 1)},
        {"id": np.arange(SIZE) // 2},
        {"patient": np.arange(SIZE) % 20, "site": np.arange(SIZE) // 20},
        {"creatinine": RNG.lognormal(0, 0.3, SIZE).round(2), "ecog": RNG.integers(0, 3, SIZE)},
        {"on treatment": np.minimum(TRIAL.months, RNG.exponential(10, SIZE)), "years": TRIAL.months / 12},
        {"SAFFL": np.where(SHARES < 0.9, "Y", "N"), "DTHFL": np.where(TRIAL.event, "Y", "")},
        {"reason": np.where(TRIAL.event, np.where(SHARES < 0.5, "progression", "death"), "censored")},
    ],
)
def test_ordinary_columns_raise_no_doubt(columns):
    assert len(read(TRIAL.assign(**columns), ask=True, time="months", event="event").time) == SIZE


def test_where_chooses_rows_and_survives_the_analysis_file():
    where = {"outcome": "os", "age": [50, 51, 52, 53]}
    data = read(stacked("patid", "outcome", ["OS", "PFS"]), where=where)
    assert data.checksum == read(TRIAL[TRIAL.age.between(50, 53)]).checksum
    analysis = dpem.Analysis(horizon=9, data={"where": where})
    assert parse_analysis(analysis_text(analysis).encode(), None)[0] == analysis and hash(analysis.data)
    with pytest.raises(dpem.InputError, match=r"No row has 'Drugs' in 'arm'\. Did you mean 'Drug'"):
        read(TRIAL, where={"arm": "Drugs"})


def test_a_count_is_that_many_patients():
    assert (
        read(GROUPED, count="k").checksum
        == read(GROUPED.loc[GROUPED.index.repeat(GROUPED.k), ["years", "event"]]).checksum
    )


@pytest.mark.parametrize(
    ("role", "value", "cause"),
    [
        ("weight", -1, "cannot be negative"),
        ("count", 1.5, "whole number"),
        ("entry", 500, "enter before their exit"),
        ("entry", -1, "cannot be negative"),
    ],
)
def test_a_bad_weight_count_or_entry_is_refused_with_its_row(role, value, cause):
    values = np.full(SIZE, 0.05 if role == "entry" else 1.0)
    values[6] = value
    with pytest.raises(dpem.InputError, match=f"row 7, 'x' has '{value}'.*{cause}"):
        read(TRIAL.assign(x=values), **{role: "x"})


@pytest.mark.parametrize(
    ("control", "others"),
    [
        ("Placebo + BSC", ["Drug + BSC"]),
        ("BSC", ["Abc + BSC"]),
        ("Best supportive care", ["Abc plus best supportive care"]),
        ("Chemotherapy alone", ["Abc + chemotherapy"]),
        ("Docetaxel + placebo", ["Abc + docetaxel"]),
        ("Standard of care", ["Abc + SoC"]),
        ("Placebo", ["A 0.5 mg", "A 1.0 mg"]),
        ("Dose 0", ["Dose 10", "Dose -"]),
        ("Obs", ["Lev", "Lev+5FU"]),
    ],
)
def test_the_control_is_told_from_what_the_arms_do_not_share(control, others):
    assert read(TRIAL.assign(arm=np.resize([*others, control], SIZE))).arms[0] == control


def test_a_declared_first_level_is_the_control_unless_a_name_says_otherwise():
    for levels, control in ((["Docetaxel", "Atezolizumab"], "Docetaxel"), (["Drug", "Placebo"], "Placebo")):
        assert read(TRIAL.assign(arm=pd.Categorical(np.resize(levels, SIZE), levels))).arms[0] == control


def test_the_columns_of_stset_are_recognised():
    stata = pd.DataFrame({"_st": 1, "_d": TRIAL.event, "_t": TRIAL.months, "_t0": TRIAL.months * SHARES})
    expected = read(TRIAL.assign(entry=stata["_t0"]).drop(columns="arm"), entry="entry")
    assert read(stata, ask=True, unit="months").checksum == expected.checksum


def test_adam_may_give_the_unit_in_its_parameter():
    adam = pd.DataFrame({"AVAL": TRIAL.months, "CNSR": 1 - TRIAL.event, "TRTP": TRIAL.arm, "PARAMCD": "OS"})
    assert read(adam.assign(PARAM="Overall Survival (months)")).checksum == read(TRIAL).checksum
    assert "suggests months" in read(adam.assign(PARAM="Survival (months)"), unit="days").warnings[0]
    with pytest.raises(dpem.InputError, match="What unit"):
        read(adam.assign(PARAM="Survival after 6 months"))
