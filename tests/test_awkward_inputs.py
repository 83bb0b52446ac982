"""Awkward curves, counts, life tables and figures that were made elsewhere, each with its known answer."""

import numpy as np
import pytest

import dpem_core as dpem
from dpem_core.analysis._run import run_analysis
from dpem_core.cli import main
from dpem_core.exports._workbook import cycle_times, workbook_content
from dpem_core.outside._registry import RegistryOptions, read_registry
from dpem_core.trial._kaplan_meier import kaplan_meier
from tests.report.test_base_case import recalculated


@pytest.fixture(autouse=True)
def _among_the_files(shared, monkeypatch):
    monkeypatch.chdir(shared / "inputs" / "others")


def control_mean(analysis):
    return dpem.run(analysis).table()["rmst_horizon.estimate"][0]


@pytest.mark.parametrize(
    ("curve", "options"),
    [
        ("landmarks_curve.csv", {"at_risk": "landmarks_at_risk.csv"}),
        ("months_in_heading_curve.csv", {"at_risk": "at_risk_with_brackets.csv"}),
        ("months_in_heading_curve.csv", {"at_risk": "at_risk_with_row_names.csv"}),
        ("webplotdigitizer_two_arms.csv", {"at_risk": "landmarks_at_risk.csv", "arm": "Chemo"}),
        ("two_arms_wide_curve.csv", {"at_risk": "landmarks_at_risk.csv", "arm": "control"}),
        ("ipdfc_layout.txt", {}),
    ],
)
def test_one_arm_in_every_layout(curve, options):
    data = dpem.rebuild(curve, unit="months", **options)
    assert len(data.time) == 240 and data.event.sum() == pytest.approx(191, abs=4)
    assert kaplan_meier(data).at(14.6 / 12) == pytest.approx(0.5, abs=0.02)


def test_a_curve_stays_level_while_patients_are_at_risk():
    data = dpem.rebuild("last_drop_curve.csv", unit="months", at_risk="last_drop_at_risk.csv")
    assert np.sum(data.time >= 44 / 12 - 1e-9) == 4 and not data.event[data.time > 40.2 / 12].any()


def test_a_heading_in_another_unit_is_warned_of():
    with pytest.warns(dpem.DataWarning, match="suggests months"):
        dpem.rebuild("months_in_heading_curve.csv", unit="years", patients=240, events=191)
    with open("registry_years_in_heading.csv", "rb") as file:
        _, notes = read_registry(file.read(), RegistryOptions(unit="months"), ask=False)
    assert any(note.startswith("WARNING") and "years" in note for note in notes)


@pytest.mark.parametrize("name", ["lost", "seerstat", "strs"])
def test_those_lost_from_a_registry_count_for_half(name):
    [counts] = dpem.Dpem(external=[{"path": f"registry_{name}.csv", "unit": "years"}]).external
    assert counts.start[:2] == (3, 4) and counts.at_risk[0] == pytest.approx(5106 - 1057 / 2, abs=0.5)
    assert counts.at_risk[0] - counts.survivors[0] == 836


@pytest.mark.parametrize(
    ("name", "mean"),
    [
        ("registry_lost", 5.23),
        ("life_table_quarterly", 5.74),
        ("life_table_daily_rates", 5.74),
        ("floor_with_own_ages", 5.82),
    ],
)
def test_mean_survival(name, mean):
    assert control_mean(dpem.load_analysis(f"{name}.toml")) == pytest.approx(mean, abs=0.03)


def test_a_life_table_in_bands_is_smoothed_to_single_years():
    bands = {"path": "life_table_bands.csv", "age": 66, "female_share": 1}
    women = next(one for one in dpem.Analysis(horizon=30, population=bands).population.tables if one.sex == "female")
    assert np.all(np.diff(women.risks) > 0) and np.mean(women.risks[15:20]) == pytest.approx(0.009724, rel=0.001)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("age_is_a_band", "codes for age bands"),
        ("scenario_in_months", "not before the horizon"),
        ("unequal_follow_up", "Observed to year"),
    ],
)
def test_what_must_be_said(capsys, name, said):
    main(["run", f"{name}.toml"])
    assert said in "".join(capsys.readouterr())


def test_the_generalised_gamma_recalculates_to_the_products_curve(tmp_path, monkeypatch):
    monkeypatch.setattr("dpem_core.appraisal._exported_draws.DRAWS", 10)  # no formula here reads them
    analysis = dpem.Analysis(horizon=30, models=[dpem.Parametric(kind="generalised_gamma")])
    results = run_analysis(analysis, dpem.read_data("gengamma_underflow.csv"))
    live = np.array([row[3] for row in recalculated(workbook_content(results), tmp_path)["Formulas"][4:]], float)
    own = results.fits[0].curves.survival(cycle_times(results)).interval().estimate
    np.testing.assert_allclose(live, own, atol=1e-3)  # the product's curve is interpolated on its grid


def test_a_comma_in_dataset_json_marks_thousands():
    assert dpem.read_data("thousands.json", unit="days").time[0] == pytest.approx(2226 / 365.25)


@pytest.mark.parametrize("name", ["decimal_event", "unused_time_column"])
def test_parquet_types(name):
    data, durations = dpem.read_data(f"{name}.parquet", unit="days"), dpem.read_data("duration.parquet")
    assert data.event.sum() == 110 and data.time == pytest.approx(durations.time)


@pytest.mark.parametrize("name", ["grey_16_bit", "large_metadata"])
def test_awkward_pictures(name):
    rows = dpem.trace_figure(f"{name}.png", ((113, 0), (864, 60)), ((554, 0), (58, 1)), (440, 321))
    assert np.interp([20, 40, 56], *rows.T) == pytest.approx([0.575, 0.283, 0.224], abs=0.012)
