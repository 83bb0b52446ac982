"""Time without progression is never called life."""

import re
import zipfile

import pytest

import dpem_core as dpem
from dpem_core._endpoints import WORDS
from dpem_core.analysis._analysis import words_of
from dpem_core.cli import main
from tests.helpers import as_csv

# The method's own name, and the population's survival, are the same whatever the endpoint.
OF_LIFE = re.compile(r"life.years|\balive\b|(?<!-free )(?<!population's )\bsurvival\b(?! extrapolation)", re.IGNORECASE)
SCENARIO = {"name": "Stops", "treatment_effect": {"kind": "stops", "start": 4}}


def text_of(path):
    parts = zipfile.ZipFile(path)
    names = [name for name in parts.namelist() if re.search(r"document\.xml|slides/slide|sharedStrings", name)]
    return re.sub(r"<[^>]+>", " ", " ".join(parts.read(name).decode() for name in names if name.endswith(".xml")))


def learnt(endpoint, name="DPEM"):
    return dpem.Dpem(name=name, drift={"kind": "past_trials", "endpoint": endpoint})


@pytest.mark.parametrize(
    ("endpoint", "arms", "expected"),
    [
        ("progression", 2, "Progression-free years gained"),
        ("progression", 1, "Mean progression-free survival"),
        (None, 2, "Event-free years gained"),
    ],
)
def test_no_export_or_chart_speaks_of_life(endpoint, arms, expected, two_arms, colon, tmp_path, monkeypatch):
    from dpem_core.report import _matplotlib

    drawn = []
    blank = _matplotlib.Figure((1, 1))
    monkeypatch.setattr(_matplotlib, "_figure", lambda chart, *_: drawn.append(chart) or blank)
    data = two_arms if arms == 2 else colon
    judged = dpem.Judgement(arm=data.arms[0], year=8, lower=0.01, quartiles=(0.08, 0.11, 0.15), upper=0.3)
    analysis = dpem.Analysis(
        horizon=20,
        endpoint=endpoint,
        models=[dpem.Dpem(), dpem.Parametric(kind="gompertz")],
        sampler={"draws": 100},
        base_case="DPEM",
        scenarios=[SCENARIO] * (arms - 1),
        elicitation={"year": 8, "consensus": [judged]},
    )
    results, studies = dpem.run(analysis, data), {"backtest": dpem.backtest(analysis, data, 1.5)}
    dpem.write_report(results, tmp_path / "a.docx", sensitivity=dpem.sensitivity(analysis, data, "DPEM"), **studies)
    dpem.write_slides(results, tmp_path / "a.pptx")
    dpem.write_workbook(results, tmp_path / "a.xlsx")
    charts = " ".join(f"{chart.title} {chart.x_label} {chart.y_label}" for chart in drawn)
    for text in (charts, *map(text_of, tmp_path.glob("a.*"))):
        assert expected in text and not OF_LIFE.findall(text)


def test_the_command_line_says_life_only_of_overall_survival(two_arms, tmp_path, capsys):
    (tmp_path / "trial.csv").write_text(as_csv(two_arms))
    for stated, of_life in (('endpoint = "overall"', True), ('endpoint = "progression"', False), ("", False)):
        text = f'horizon = 10\n{stated}\nmodel = [{{kind = "weibull"}}]\ndata = {{path = "trial.csv", arm = "arm"}}'
        (tmp_path / "a.toml").write_text(text)
        assert main(["run", str(tmp_path / "a.toml")]) == 0
        assert bool(OF_LIFE.search(capsys.readouterr().out)) == of_life


@pytest.mark.parametrize(
    ("settings", "endpoint"),
    [
        ({"data": {"example": "gbsg2"}}, "progression"),
        ({"data": {"example": "colon", "time": "death_days", "event": "death"}}, "overall"),
        ({"models": [learnt("overall")]}, "overall"),
        ({"models": [learnt("overall"), learnt("progression", "Other")]}, None),
        ({"models": [learnt("overall")], "endpoint": "progression"}, None),
        ({"models": [learnt("overall")], "data": {"example": "gbsg2"}}, None),
    ],
)
def test_the_endpoint_is_named_only_where_all_that_states_it_agrees(settings, endpoint):
    assert words_of(dpem.Analysis(horizon=10, **settings)) == WORDS[endpoint]
