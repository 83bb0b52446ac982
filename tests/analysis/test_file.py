import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dpem_core as dpem
from dpem_core.analysis._file import analysis_text, parse_analysis
from tests.analysis.strategies import ANALYSES
from tests.helpers import FIXTURES

MODEL = 'horizon = 10\n[[model]]\nname = "mine"\nkind = "dpem"\n'
RELEASED = (FIXTURES / "analysis-format-1.toml").read_text(encoding="utf-8")


def parse(text, folder=None):
    return parse_analysis(text.encode(), folder)[0]


@given(ANALYSES)
def test_a_written_analysis_reads_back_the_same(analysis):
    assert parse(analysis_text(analysis)) == analysis


@settings(max_examples=300)
@given(
    st.integers(0, RELEASED.count("\n") - 1),
    st.sampled_from(
        ["-1", "0", "1e308", "nan", "true", '""', '"x"', "[]", "[[1]]", "{}", "{ kind = 1 }", "1979-05-27"]
    ),
)
def test_any_wrong_value_is_refused_plainly(line, value):
    lines = RELEASED.splitlines()
    lines[line] = f"{lines[line].partition(' = ')[0]} = {value}"
    with contextlib.suppress(dpem.InputError):
        assert parse("\n".join(lines)).format == 1


def test_a_format_1_file_still_opens_whole():
    analysis = parse(RELEASED)
    assert [model.kind for model in analysis.models] == ["dpem", "dpem", "weibull", "spline", "piecewise"]
    assert analysis.elicitation.judgements[0].quartiles == (0.1, 0.15, 0.2)
    assert (analysis.population.age, analysis.treatment_effect.end) == (60, 8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("horizn = 10", "Unknown key 'horizn'. Did you mean 'horizon'"),
        (MODEL + "knotrate = 3", r"Unknown key 'knotrate' in model\['mine'\]. Did you mean 'knot_rate'"),
        (MODEL + 'drift = { kind = "gama" }', "Unknown kind 'gama'.*Did you mean 'gamma'"),
        (MODEL + 'drift = { kind = "gamma", shape = 2 }', "'rate' is missing"),
        (MODEL + "sigma = -1", "sigma should be greater"),
        (MODEL + 'effect_drift = { kind = "normal" }', "joint"),
        (MODEL + MODEL.partition("\n")[2], "Two models are named 'mine'"),
        ("horizon = 10\n[[model]]\nkind = 'spline'\nknots = 'two'", "knots should be a valid integer"),
        ("horizon = 10\nreport_times = [12]", "beyond the horizon"),
        ("horizon = 5000", "less than or equal to 120"),
        ("horizon = 10\n[sampler]\ndraws = 1000000", "limit is 40,000"),
        ("format = 2\nhorizon = 10\nnew_key = 1", "newer version"),
        ("horizon = ", "not valid TOML"),
        ("a = " + "[" * 5_000, "nested too deeply"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(dpem.InputError, match=message):
        parse(text)


@pytest.mark.parametrize(
    "text",
    [
        MODEL + 'drift = { kind = "centred", sd = 1, table = "PATH" }',
        'horizon = 10\n[population]\nage = 60\npath = "PATH"',
    ],
)
def test_tables_are_read_beside_a_file_but_never_for_an_upload(tmp_path, text):
    (tmp_path / "table.csv").write_text("years,hazard,age,qx\n0,0.125,60,0.125\n")
    assert "0.125" in analysis_text(parse(text.replace("PATH", "table.csv"), tmp_path))
    with pytest.raises(dpem.InputError, match="an upload cannot read"):
        parse(text.replace("PATH", (tmp_path / "table.csv").as_posix()))


def test_replace_takes_the_files_name_for_the_models():
    assert dpem.Analysis(horizon=5).replace(model=[dpem.Piecewise()]).models == (dpem.Piecewise(),)
