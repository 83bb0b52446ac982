import json
import os
import re
import signal
import socket
import subprocess
import sys
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import dpem_core as dpem
from benchmarks.browser import Server
from dpem_core.cli import main
from tests.helpers import as_csv
from tests.workspace.test_workspace import until

DPEM = Path(sys.executable).with_name("dpem")
ROOT = Path(__file__).parents[1]
ANALYSIS = """
horizon = 10
report_times = [0.5, 6]
[data]
path = "trial.csv"
arm = "arm"
[sampler]
chains = 2
draws = 600
[[model]]
name = "mine"
kind = "dpem"
[[model]]
kind = "weibull"
[[model]]
kind = "piecewise"
cuts = [5]
"""


@pytest.fixture
def folder(tmp_path, two_arms):
    (tmp_path / "trial.csv").write_text(as_csv(two_arms))
    (tmp_path / "a.toml").write_text(ANALYSIS)
    (tmp_path / "backslash.toml").write_text(ANALYSIS.replace("trial.csv", "data\\trial.csv"))
    return tmp_path


def test_check_says_how_the_file_was_read(folder, two_arms, capsys):
    assert main(["check", str(folder / "trial.csv"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["patients"], found["person_years"]) == (400, pytest.approx(two_arms.time.sum()))
    assert found["arms"][1] == {"name": "Treated", "patients": 200, "events": two_arms.event[200:].sum()}


def test_run_writes_json_draws_and_exports(folder, capsys):
    outputs = {"--draws": folder / "d.csv", "--excel": folder / "w.xlsx", "--report": folder / "r.docx"}
    assert (
        main(["run", str(folder / "a.toml"), "--json", *(str(part) for pair in outputs.items() for part in pair)]) == 0
    )
    mine, treated, weibull, _, failed, _ = json.loads(capsys.readouterr().out)["results"]
    assert {"rhat", "ess", "sampling_cpu_seconds", "loo", "warnings"} <= set(mine) and "life_years_gained" in treated
    assert {"loglik", "aic", "bic"} <= set(weibull) and "No event falls" in failed["error"]
    draws = pd.read_csv(folder / "d.csv").query("model == 'mine' and arm == 'Control'")
    assert list(draws) == [
        "model",
        "arm",
        "chain",
        "draw",
        "rmst_observed",
        "rmst_horizon",
        "log_hazard_0.5",
        "log_hazard_6",
        "sigma",
        "knots",
        "knot_rate",
    ]
    assert (draws.chain.max(), draws.draw.max()) == (2, 600)
    assert draws.rmst_horizon.mean() == pytest.approx(mine["rmst_horizon"]["estimate"])
    assert all(path.stat().st_size > 10_000 for path in outputs.values())


def test_run_prints_a_table(folder, capsys):
    assert main(["run", str(folder / "a.toml")]) == 0
    printed = capsys.readouterr().out
    assert re.search(r"Weibull +Control +\d\.\d\d \(", printed) and "Failed: Piecewise" in printed


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["check", "nowhere.csv"], "no file"),
        (["check", "trial.csv", "--event", "dead"], "no column 'dead'"),
        (["check", "trial.csv", "--unit", "fortnights"], "'days', 'weeks'"),
        (["run", "trial.csv"], "not valid TOML"),
        (["run", "a.toml", "--excel", "missing/w.xlsx"], "folder does not exist"),
        (["run", "a.toml", "--draws", "trial.csv"], "is an input"),
        (["run", "a.toml", "--excel", "w" * 300], "cannot be written"),
        (["check", "trial.csv", "--where", "arm"], "COLUMN=VALUE"),
        (["run", "backslash.toml"], "forward slashes"),
        (["--port", "70000"], "between 1 and 65535"),
    ],
)
def test_a_mistake_exits_2_with_one_message(folder, arguments, cause):
    done = subprocess.run([DPEM, *arguments], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr


def test_a_loss_keeps_its_sign_in_a_windows_code_page(folder):
    (folder / "a.toml").write_text(
        'horizon = 10\nmodel = [{ kind = "exponential" }]\n'
        'data = { path = "trial.csv", arm = "arm", control = "Treated" }'
    )
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    printed = subprocess.run([DPEM, "run", "a.toml"], cwd=folder, env=environment, capture_output=True).stdout
    assert re.search(rb"Exponential +Control +-\d\.\d\d \(-", printed) and b"?" not in printed


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl+C to one process.")
def test_ctrl_c_ends_a_fit(folder):
    (folder / "a.toml").write_text(
        ANALYSIS.replace("draws = 600", "draws = 20000").replace('"dpem"', '"dpem"\nknot_rate = 150')
    )
    # A test run in the background ignores Ctrl+C, and its children would inherit that.
    in_a_terminal = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        [DPEM, "run", "a.toml"], cwd=folder, stderr=subprocess.PIPE, text=True, preexec_fn=in_a_terminal
    ) as process:
        next(line for line in process.stderr if "mine" in line)
        process.send_signal(signal.SIGINT)
        assert (process.wait(), process.stderr.read()) == (130, "")


@pytest.mark.skipif(os.name == "nt", reason="The stand-in for a browser is a shell script.")
def test_the_dashboard_opens_the_browser(tmp_path):
    (tmp_path / "browser").write_text(
        f'#!/bin/sh\necho "$1" > "{tmp_path}/new" && mv "{tmp_path}/new" "{tmp_path}/opened"\n'
    )
    (tmp_path / "browser").chmod(0o700)
    server = Server(tmp_path, environment={"BROWSER": str(tmp_path / "browser"), "STREAMLIT_SERVER_HEADLESS": "false"})
    try:
        server.start()
        until((tmp_path / "opened").exists)
        assert (tmp_path / "opened").read_text().strip() == server.url
    finally:
        server.kill()


def test_a_port_in_use_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["--port", str(taken.getsockname()[1])]) == 2
    assert "in use" in capsys.readouterr().err


def test_the_python_page_runs_and_lists_every_public_name(tmp_path):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert not [name for name in dpem.__all__ if f"`{name}" not in page or not getattr(dpem, name)]
    (tmp_path / "example.py").write_text(
        "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), encoding="utf-8"
    )
    done = subprocess.run([sys.executable, "example.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_results_and_curves_show_only_what_the_python_page_promises(colon):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    results = dpem.run(dpem.Analysis(horizon=5, models=[dpem.Parametric(kind="weibull")]), colon)
    shown = [name for one in (results, results.curves("Weibull")) for name in dir(one) if not name.startswith("_")]
    assert len(shown) == 10 and not [name for name in shown if f"`{name}" not in page]
