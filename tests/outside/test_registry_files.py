"""Registry counts in other words and layouts. The patients are simulated, so the true hazard is known."""

import numpy as np
import pandas as pd
import pytest

import dpem_core as dpem
from dpem_core._errors import Question
from dpem_core.analysis._file import analysis_text, file_notes, parse_analysis
from dpem_core.data._doubts import Doubt, warnings_in
from dpem_core.outside._registry import RegistryOptions, read_registry

HAZARD = 0.2


def cohort():
    death, loss = 3 + np.random.default_rng(1).exponential([[1 / HAZARD], [4]], (2, 60_000))
    time, start = np.minimum(death, loss), np.arange(3, 11)
    d, w = (np.histogram(time[kind], np.arange(3, 12))[0] for kind in (death < loss, death > loss))
    return pd.DataFrame(
        {"start": start, "stop": start + 1, "n": [(time >= one).sum() for one in start], "d": d, "w": w}
    )


C = cohort()
TIMES = {"start": C.start, "stop": C.stop}
EFFECTIVE = C.n - C.w / 2


def read(table, /, ask=False, **options):
    content = pd.DataFrame(table).to_csv(index=False).encode()
    return read_registry(content, RegistryOptions(**{"unit": "years"} | options), ask)


def assert_actuarial(lists):
    assert (lists["start"], lists["stop"]) == (C.start.tolist(), C.stop.tolist())
    assert (lists["at_risk"], lists["survivors"]) == (EFFECTIVE.tolist(), (EFFECTIVE - C.d).tolist())
    assert -np.log(sum(lists["survivors"]) / sum(lists["at_risk"])) == pytest.approx(HAZARD, rel=0.02)


def intervals(form, scale=1, less=0):
    return [form.format(scale * start, scale * stop - less) for start, stop in zip(C.start, C.stop, strict=True)]


@pytest.mark.parametrize(
    "columns",
    [
        TIMES | {"n": C.n, "deaths": C.d, "lost": C.w},
        TIMES | {"Number entering": C.n, "Withdrawn alive": C.w - 9, "LTFU": 9, "Number of deaths": C.d},
        TIMES
        | {"n": C.n, "d": C.d, "r": "", "lost": C.w - (C.start == 4), "withdrew": np.where(C.start == 4, 1, None)},
        TIMES | {"n": C.n, "r": C.n - C.d, "censored": C.w},
        TIMES | {"n": C.n, "alive at end": C.n - C.d - C.w, "lost": C.w},
        TIMES | {"n": C.n, "died": C.d, "survived": C.n - C.d - C.w},
        TIMES | {"at risk": EFFECTIVE, "d": C.d, "w": C.w},
        {"Interval": intervals("{}-<{} yr"), "Alive at Start": C.n, "Died": C.d, "Lost to Follow-up": C.w},
        {"Band": intervals("[{}, {})"), "Cohort": C.n, "n.event": C.d, "n.censor": C.w},
        {"Follow-up": intervals("{} to {} years"), "Person-years at risk": C.n * 0.8, "lx": C.n, "dx": C.d, "wx": C.w},
        {"von": C.start, "bis": C.stop, "n": C.n, "d": C.d, "w": C.w},
        TIMES | {"n": C.n, "d": C.d, "w": C.w, "n_prime": EFFECTIVE, "p": 0.82, "p_star": 0.97, "r": 0.82 / 0.97},
        TIMES | {"n": C.n, "Survived (%)": 81.9, "expected deaths": C.d // 9, "deaths": C.d, "losses": C.w},
        TIMES | {"n": C.n, "survivors": 1 - C.d / EFFECTIVE, "events": C.d, "lost": C.w},
    ],
)
def test_half_of_those_lost_are_taken_off(columns):
    lists, notes = read(columns, ask=True)
    assert_actuarial(lists)
    assert all(f"'{heading}'" in notes[0] for heading in columns)


def test_intervals_give_their_own_unit_and_may_hold_their_last_month():
    assert_actuarial(read({"When": intervals("{}–{} mo", 12, 1), "n": C.n, "d": C.d, "w": C.w}, unit=None)[0])


def test_one_line_accounts_for_every_column():
    assert read(TIMES | {"n": C.n, "d": C.d, "w": C.w, "p": 0.8, "r": 0.84})[1][0] == (
        "Read 'start' as the start, 'stop' as the stop, 'n' as those at risk, 'd' as the deaths and 'w' as those lost. "
        "Not used: 'p', 'r'."
    )


@pytest.mark.parametrize("extra", [{"perdus": C.w}, {"moved": C.w // 3, "study ended": C.w - C.w // 3, "site": 7}])
def test_those_lost_are_found_by_their_values(extra):
    columns = TIMES | {"n": C.n, "deaths": C.d} | extra
    lists, notes = read(columns)
    assert_actuarial(lists)
    assert "read as those lost" in warnings_in(notes)[0]
    slipped = columns | {"n": C.n + 50 * (C.start == 6)}
    assert "read as those lost" in warnings_in(read(slipped)[1])[0]


@pytest.mark.parametrize(
    ("columns", "options", "cause"),
    [
        (TIMES | {"n": C.n, "deaths": C.d, "emigrated": C.w // 2}, {}, "'emigrated' was not used"),
        (TIMES | {"n": C.n, "deaths": C.d, "other deaths": C.w}, {}, "'other deaths' was not used"),
        (TIMES | {"n": C.n, "r": C.n - C.d - C.w, "left": C.w}, {}, "'left' was not used"),
        (TIMES | {"n": C.n[0], "r": C.n[0] - C.d.cumsum()}, {}, "running totals"),
        (TIMES | {"n": C.n, "r": C.d}, {}, "deaths and the survivors are mistaken"),
        (TIMES | {"n": C.n, "deaths in 3 months": C.d // 4}, {}, "speaks of 3 months"),
        ({"start_years": C.start, "stop_years": C.stop, "n": C.n, "d": C.d}, {"unit": "months"}, "suggests years"),
        ({"From (yr)": C.start, "To (yr)": C.stop, "n": C.n, "d": C.d}, {"unit": "months"}, "suggests years"),
        ({"start": C.start, "end (months)": C.stop, "n": C.n, "d": C.d}, {}, "suggests months"),
        ({"Interval": intervals("{}-{} wk"), "n": C.n, "d": C.d}, {}, "suggests weeks"),
    ],
)
def test_what_may_change_the_meaning_is_never_silent(columns, options, cause):
    assert cause in " ".join(warnings_in(read(columns, **options)[1]))
    with pytest.raises(Doubt, match=cause) as raised:
        read(columns, ask=True, **options)
    assert not warnings_in(read(columns, **options, dismiss=raised.value.about)[1])


def test_roles_can_be_given():
    columns = {"a": C.start, "b": C.stop, "c": C.n, "e": C.d, "f": C.w}
    with pytest.raises(dpem.InputError, match=r"survivors or the deaths.*'columns'"):
        read(columns)
    assert_actuarial(read(columns, ask=True, columns={"e": "deaths", "f": "lost"})[0])
    with pytest.raises(dpem.InputError, match="Did you mean 'deaths'"):
        read(columns, columns={"e": "death"})


def test_shares_are_never_taken_for_survivors():
    with pytest.raises(dpem.InputError, match="'r' holds shares"):
        read(TIMES | {"n": C.n, "r": 0.84})


def test_groups_are_found_by_their_values():
    with pytest.raises(Question, match="several groups in 'stage'"):
        read(pd.concat([C.assign(stage="III"), C.assign(stage="IV")]))


def test_the_reading_is_kept_with_the_analysis(tmp_path):
    C.to_csv(tmp_path / "r.csv", index=False)
    text = b'horizon = 20\n[[model]]\nkind = "dpem"\nexternal = [{ path = "r.csv", unit = "years" }]'
    analysis, notes = parse_analysis(text, tmp_path)
    assert file_notes(parse_analysis(analysis_text(analysis).encode(), None)[0]) == notes
    assert "those lost" in notes[0] and "those lost" not in repr(analysis.models)
