import time

from playwright.sync_api import expect

from benchmarks.browser import Server
from tests.helpers import FIXTURES

PROJECT = FIXTURES / "project-format-1.dpem"


def test_a_reload_finds_the_running_fit_and_a_second_user_sees_none_of_it(visit, trial_file):
    first = visit()
    first.load_trial(trial_file)
    first.start_a_slow_fit()
    first.page.reload()
    first.sees("Fitting")

    second = visit()
    second.sees("Or an example")
    second.does_not_see("Fitting")
    second.click("Breast cancer trial")
    second.sees("Fitting")
    second.go("Data")
    assert second.table("the-trial")[0][:2] == ["Control", "440"]
    second.go("Fit")

    first.click("Cancel")
    first.sees("Cancelled.")
    second.sees("Every model is up to date")
    first.go("Data")
    assert first.table("the-trial")[0][:2] == ["Control", "200"]


def test_work_comes_back_after_the_server_is_killed(visit, tmp_path):
    server = Server(tmp_path).start()
    try:
        user = visit(server)
        user.go("Project")
        user.upload(PROJECT)
        user.sees("Opened")
        user.sees(str(tmp_path / "data"))
        user.go("Compare")
        before = user.table("means")
        for _ in range(600):
            if list(tmp_path.glob("data/autosave/*/project.json")):
                break
            time.sleep(0.1)
        server.kill()
        server.start()
        user.page.goto(server.url + "/compare")
        assert user.table("means") == before
        user.go("Project")
        user.click("Delete the autosave")
        user.sees("The autosave is deleted")
        assert not list(tmp_path.glob("data/autosave/*")) and "Traceback" not in server.log()
    finally:
        server.kill()


def test_a_project_is_found_by_name_from_any_browser_and_two_copies_keep_theirs(visit, tmp_path, trial_file):
    servers = [Server(tmp_path).start(), Server(tmp_path).start()]
    try:
        one = visit(servers[0])
        one.load_trial(trial_file)
        one.go("Project")
        one.type("Name of the open project", "First *look*")

        one.page.goto(servers[1].url)  # the same browser, so the same cookie
        one.click("Breast cancer trial")
        one.sees("See how far the models part")
        one.go("Project")
        one.page.locator("[class*=st-key-project-own]", has_text="First *look*").get_by_text("Open").click()
        one.sees("open in another running copy")

        other = visit(servers[0])
        other.page.goto(servers[0].url.replace("127.0.0.1", "localhost"))
        assert other.table("the-trial")[0][:2] == ["Control", "200"]
        other.go("Project")
        other.click("Start a new project")
        servers[1].kill()
        other.go("Data")
        other.sees("Or pick up a project")
        for name, patients in (("Breast cancer trial", "440"), ("First *look*", "200")):
            other.go("Project")
            row = other.page.locator("[class*=st-key-project-own]", has_text=name)
            row.get_by_role("button", name="Open").click()
            expect(row.filter(has_text="open now")).to_have_count(1)  # while the list is reordered, a row shows twice
            other.go("Data")
            assert other.table("the-trial")[0][:2] == ["Control", patients]
        other.go("Project")
        other.click("Copy")
        other.sees("First *look* (copy)")
        copy = other.page.locator("[class*=st-key-project-own]", has_text="(copy)")
        copy.get_by_role("button", name="Delete").click()
        other.click("Delete it for good")
        other.does_not_see("First *look* (copy)")
        assert "Traceback" not in servers[0].log()
    finally:
        for server in servers:
            server.kill()


def test_no_autosave_writes_nothing(visit, tmp_path, trial_file):
    server = Server(tmp_path, "--no-autosave").start()
    try:
        user = visit(server)
        user.load_trial(trial_file)
        user.sees("as the time")
        user.page.goto(server.url + "/project")
        user.sees("Autosave is off")
        assert not (tmp_path / "data").exists()
    finally:
        server.kill()


def test_a_damaged_project_leaves_the_open_one_alone_and_every_view_draws(user, tmp_path):
    (tmp_path / "damaged.dpem").write_bytes(PROJECT.read_bytes()[:-500])
    user.go("Project")
    user.upload(PROJECT)
    user.upload(tmp_path / "damaged.dpem")
    user.sees("damaged")
    user.press("Include the patients' rows")
    user.upload(user.download("Download the project", tmp_path))
    user.sees("Opened ")
    user.go("Data")
    user.sees("saved without its patients")
    user.tab("General population")
    user.sees("General-population hazard")
    user.go("Fit")
    user.sees("Not converged")
    user.go("Compare")
    for tab, text in {
        "Curves": "General population",
        "Fit to the trial": "AIC",
        "Back-test": "Log score",
    }.items():
        user.tab(tab)
        user.sees(text)
    user.go("Decide")
    user.tab("Scenarios and sensitivity")
    user.press("Sensitivity to the prior")
    user.sees("Setting lowered")
