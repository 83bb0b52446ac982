"""What programs written against each release get today. More may be added, but nothing may go or change."""

import hashlib
import json
import zipfile

import pytest

from dpem_core.analysis._records import result_records
from dpem_core.ui._session import PAGES
from dpem_core.workspace._workspaces import Workspaces
from tests.helpers import FIXTURES
from tests.released import calls, calls_2

RELEASED = {release: json.loads(release.ANSWERS.read_text()) for release in (calls, calls_2)}
# A seed gives other draws on another kind of machine, so what is simulated is held to its Monte Carlo error:
# an estimate and a limit to these shares of the interval's width, and other figures to these margins.
ESTIMATE_MARGIN, LIMIT_MARGIN = 0.05, 0.15
MARGINS = {
    "elpd": 0.5,
    "se": 0.1,
    "log_score": 1.0,
    "probability_of_gain": 0.04,
    "probability_positive": 0.04,
    "share_closed": 0.1,
    "holds_by": 1.0,
    "pace": 0.03,
    "achieved": 0.02,
    "miss": 0.02,
    "rmst_horizon_mcse": 0.02,
    "life_years_gained_mcse": 0.02,
}
TYPE_ONLY = {"rhat", "ess", "sampling_cpu_seconds", "warnings", "notes"}


def assert_kept(found, released, place=()):
    name = next((step for step in reversed(place) if isinstance(step, str)), "")
    if name in TYPE_ONLY:
        assert type(found) is type(released), place
    elif isinstance(released, dict):
        assert set(released) <= set(found), place
        for key in set(released) - assert_interval_kept(found, released, place):
            assert_kept(found[key], released[key], (*place, key))
    elif isinstance(released, list):
        assert len(found) == len(released), place
        for index, pair in enumerate(zip(found, released, strict=True)):
            assert_kept(*pair, (*place, index))
    elif name == "holds_by" and None in (found, released):
        # Whether two thirds is closed by the horizon can go either way within the margin of `share_closed`.
        assert (found or released or 10) > 8, place
    elif isinstance(released, float):
        assert found == pytest.approx(released, rel=1e-5, abs=MARGINS.get(name, 1e-9)), place
    else:
        assert found == released, place


def assert_interval_kept(found, released, place):
    """Returns the keys that it has dealt with."""
    parts = {"estimate": ESTIMATE_MARGIN, "lower": LIMIT_MARGIN, "upper": LIMIT_MARGIN}
    if not set(parts) <= set(released):
        return set()
    # A share of a gain that may be zero has no limits, and is too unsteady to hold to a figure.
    if None not in (released["lower"], released["upper"], found["lower"], found["upper"]):
        width = released["upper"] - released["lower"]
        for part, margin in parts.items():
            assert found[part] == pytest.approx(released[part], abs=margin * width + 1e-9), (*place, part)
    else:
        assert place[-1] in ("share_beyond_follow_up", "share_beyond", "median"), place
    return set(parts)


@pytest.mark.parametrize(
    ("release", "call"),
    [(release, call) for release in RELEASED for call in release.CALLS],
    ids=lambda value: value.__name__.rpartition(".")[2],
)
def test_a_released_call_gives_what_it_gave(release, call, tmp_path):
    release.write_inputs(tmp_path)
    assert_kept(call(tmp_path), RELEASED[release][call.__name__])


def test_a_changed_answer_would_be_noticed():
    released = RELEASED[calls]["run_command"]["results"][0]
    shifted = released | {"rmst_horizon": {part: 1.1 * value for part, value in released["rmst_horizon"].items()}}
    for changed in (shifted, {key: value for key, value in released.items() if key != "loo"}):
        with pytest.raises(AssertionError):
            assert_kept(changed, released)


def test_the_pages_keep_their_routes():
    assert {"data", "elicit", "fit", "compare", "present", "project"} <= set(PAGES)


def test_a_released_autosave_is_found_by_its_cookie(tmp_path, monkeypatch):
    """It is a project's entries, in a folder named for the cookie."""
    token = "t" * 43
    monkeypatch.setenv("DPEM_DATA_DIR", str(tmp_path))
    folder = tmp_path / "autosave" / hashlib.sha256(token.encode()).hexdigest()[:32]
    zipfile.ZipFile(FIXTURES / "project-format-1.dpem").extractall(folder)
    project = Workspaces(autosave=True).get(token).project
    held = json.loads((FIXTURES / "project-format-1.json").read_text())
    assert not project.unfitted() and all(project.studies())
    assert [one.get("rmst_horizon") for one in result_records(project.results)] == [pytest.approx(one) for one in held]


def test_an_autosave_of_the_second_release_opens_on_ones_own_machine(tmp_path, monkeypatch):
    monkeypatch.setenv("DPEM_DATA_DIR", str(tmp_path))
    zipfile.ZipFile(FIXTURES / "project-format-2.dpem").extractall(tmp_path / "autosave" / "own-0123456789ab")
    project = Workspaces(autosave=True).get(None).project
    held = json.loads((FIXTURES / "project-format-2.json").read_text())
    assert not project.unfitted()
    assert [one["rmst_horizon"] for one in result_records(project.results)] == [pytest.approx(one) for one in held]
