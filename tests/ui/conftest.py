import os
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import sync_playwright

from benchmarks.browser import CHROMIUM, QUIET, Server
from tests.helpers import as_csv
from tests.ui.harness import User


@pytest.fixture(scope="session")
def browser():
    if not CHROMIUM:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "Chromium is not on the PATH, and DPEM_CHROMIUM does not name it."
        )
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    running = Server(tmp_path_factory.mktemp("server"), "--shared").start()
    yield running
    running.kill()


@pytest.fixture(scope="session")
def idle_users():
    return []


@pytest.fixture
def visit(browser, server, idle_users):
    """Opens a new user's browser. Afterwards, checks that no page broke and that nothing left the machine."""
    users, logged = [], len(server.log())

    def open_page(where=server):
        users.append(idle_users.pop() if idle_users else User(browser))
        users[-1].arrive(where)
        return users[-1]

    yield open_page
    for user in reversed(users):
        user.leave()
        idle_users.append(user)
    for user in users:
        assert {urlsplit(url).hostname for url in user.requests if url.startswith("http")} <= {"127.0.0.1", "localhost"}
    assert "Traceback" not in server.log()[logged:]


@pytest.fixture
def user(visit):
    return visit()


@pytest.fixture
def trial_file(tmp_path, two_arms):
    (tmp_path / "trial.csv").write_text(as_csv(two_arms))
    return tmp_path / "trial.csv"
