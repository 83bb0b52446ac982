"""Autosaved projects."""

import os
import stat
import time
import zipfile

import pytest
from streamlit import config, net_util

import dpem_core as dpem
from dpem_core.analysis._records import result_records
from dpem_core.data._examples import EXAMPLES
from dpem_core.ui._server import is_own_machine, switch_off_look_ups
from dpem_core.workspace import _warm_up
from dpem_core.workspace._project import Project, particulars
from dpem_core.workspace._shelf import Shelf
from dpem_core.workspace._workspace import Workspace
from tests.helpers import FIXTURES
from tests.workspace.test_workspace import loaded


@pytest.fixture
def work(colon, monkeypatch):
    monkeypatch.setattr(_warm_up, "wait", lambda progress: None)
    workspace = loaded(Workspace(Shelf("token")), colon)
    workspace.save()
    return workspace


def restarted(workspace):
    workspace.autosave.release()
    return Workspace(Shelf("token"))


def names(workspace):
    workspace.save()
    return sorted(entry.name for entry in workspace.shelf.entries())


def test_work_comes_back_and_only_its_owner_can_read_it(work):
    work.start_fit()
    work.jobs["fit"].wait()
    work.save()
    assert result_records(restarted(work).project.results) == result_records(work.project.results)
    assert Shelf("another").entries() == Shelf(None).entries() == []
    with pytest.raises(dpem.InputError, match="no longer there"):
        Workspace(Shelf("another")).reopen(work.key)
    modes = {stat.S_IMODE(path.stat().st_mode) for path in (work.autosave.folder, *work.autosave.folder.iterdir())}
    assert os.name == "nt" or modes == {0o700, 0o600}


def test_other_data_start_another_project_and_the_first_can_be_reopened(work, two_arms):
    work.rename("Colon <b>")
    first = work.key
    loaded(work, two_arms)
    assert names(work) == ["Colon <b>", "trial"]
    with pytest.raises(dpem.InputError, match="Another project is named"):
        work.rename("Colon <b>")
    work.reopen(first)
    assert (len(work.project.data.time), restarted(work).project.name) == (191, "Colon <b>")


def test_the_order_of_use_owes_nothing_to_a_clock_or_to_folders_times(work, two_arms, monkeypatch):
    first = work.key
    loaded(work, two_arms).save()
    second = work.key
    monkeypatch.setattr(time, "time", lambda: 1e9)  # a clock that was set back, and stands still
    for wanted, other in ((first, second), (second, first), (first, second)):
        work.reopen(wanted)
        os.utime(work.shelf.folder / other, (4e9, 4e9))
        assert [entry.key for entry in work.shelf.entries()] == [wanted, other]
    work.copy(second)
    assert restarted(work).key == first


def test_projects_with_no_record_of_use_are_ordered_by_their_folders_times():
    shelf = Shelf(None)
    for key, when in (("own-a", 1e9), ("own-b", 1.2e9), ("own-c", 1.1e9)):
        zipfile.ZipFile(FIXTURES / "project-format-2.dpem").extractall(shelf.folder / key)
        os.utime(shelf.folder / key, (when, when))
    assert [entry.key for entry in shelf.entries()] == ["own-b", "own-c", "own-a"]
    shelf.take("own-a")
    assert [entry.key for entry in shelf.entries()] == ["own-a", "own-b", "own-c"]


def test_what_other_programs_leave_in_the_folders_is_left_alone(work):
    strays = [work.autosave.folder / name for name in ("@eaDir/index", "thumbnails/one", ".DS_Store", "Thumbs.db")]
    for stray in (*strays, work.shelf.folder / "@eaDir" / "project.json"):
        stray.parent.mkdir(exist_ok=True)
        stray.write_text("theirs")
    before = set(work.autosave.folder.glob("data-*"))
    work.read(work.project.source, work.analysis.data.replace(cut=1))
    assert work.save() and not work.notice and all(stray.exists() for stray in strays)
    assert before and not before & set(work.autosave.folder.iterdir())
    assert restarted(work).project.data.follow_up == 1


def test_what_was_set_for_one_trial_is_named_and_can_be_left_behind_by_the_next(work, two_arms):
    rival = {"name": "Rival", "hazard_ratio": 0.8, "lower": 0.64, "upper": 1.0}
    work.edit(lambda analysis: analysis.replace(comparators=[rival], base_case=analysis.models[0].name))
    first = work.key
    work.read_example(EXAMPLES["gbsg2"].options)
    assert {"published comparators", "the base case"} <= set(work.inherited)
    work.settle_inherited(keep=False)
    assert work.inherited == particulars(work.analysis) == [] and work.analysis.data.example == "gbsg2"
    assert work.analysis.models[0].drift.endpoint == "progression"
    work.reopen(first)
    assert work.analysis.comparators[0].name == "Rival"


def test_a_copy_is_its_own_and_a_deleted_project_is_gone(work):
    original = work.key
    work.copy(original)
    work.copy(original)
    assert names(work) == ["trial", "trial (copy)", "trial (copy) 2"]
    work.delete(original)
    assert work.project.trial is None and names(work) == ["trial (copy)", "trial (copy) 2"]
    work.reopen(work.shelf.entries()[0].key)
    assert len(work.project.data.time) == 191 and len(list(work.shelf.folder.iterdir())) == 2


def test_two_running_copies_never_write_to_one_project(work, two_arms):
    other = Workspace(Shelf("token"))
    assert other.project.trial is None and not other.notice
    for action in (other.reopen, other.delete):
        with pytest.raises(dpem.InputError, match="another running copy"):
            action(work.key)
    assert names(loaded(other, two_arms)) == ["trial", "trial 2"]
    first = work.key
    work.open(Project())
    other.reopen(first)
    assert len(other.project.data.time) == 191


def test_a_save_that_is_cut_off_leaves_the_last_one_whole_and_the_work_open(work, monkeypatch):
    def disk_is_full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_is_full)
    work.read(work.project.source, work.analysis.data.replace(cut=1))
    assert not work.save() and "No space left" in work.notice
    with pytest.raises(dpem.InputError, match="would be lost"):
        work.open(Project())
    assert (work.project.data.follow_up, restarted(work).project.data.follow_up) == (1, 3)


def test_an_unreadable_one_is_kept(work, two_arms):
    (work.autosave.folder / "project.json").write_text('{"format": 99}')
    again = restarted(work)
    assert "newer version" in again.notice
    assert names(loaded(again, two_arms)) == ["Unreadable project", "trial"]


def test_saving_can_be_stopped(work):
    work.set_saving(False)
    work.edit(lambda analysis: analysis.replace(horizon=9))
    assert not work.save() and not work.autosave.folder.exists()


def test_on_ones_own_machine_a_released_autosave_is_found_with_no_cookie():
    zipfile.ZipFile(FIXTURES / "project-format-1.dpem").extractall(Shelf(None).folder / ("a" * 32))
    assert Shelf("token").entries() == []
    project = Workspace(Shelf(None)).project
    assert project.name and project.current and not project.unfitted()


@pytest.mark.parametrize(
    ("options", "headers", "own"),
    [
        ({}, {}, True),
        ({}, {"Host": "localhost:8501", "Origin": "http://localhost:8501"}, True),
        ({"server.allowedHosts": ["dpem.example.org"]}, {}, False),
        ({"server.allowedHosts": []}, {}, False),
        ({"server.address": "0.0.0.0"}, {}, False),
        ({}, {"X-Forwarded-Proto": "https"}, False),
        ({}, {"Origin": "https://dpem.example.org"}, False),
        ({}, {"Origin": "http://127.0.0.1:9000"}, False),
    ],
)
def test_a_hosted_server_is_never_taken_for_ones_own_machine(monkeypatch, options, headers, own):
    usual = {"server.address": "127.0.0.1", "server.allowedHosts": ["127.0.0.1", "localhost"]}
    monkeypatch.setattr(config, "get_option", (usual | options).get)
    assert is_own_machine({"Host": "127.0.0.1:8501", "Origin": "http://127.0.0.1:8501"} | headers) == own


def test_a_renamed_address_look_up_stops_the_server(monkeypatch):
    monkeypatch.delattr(net_util, "get_external_ip")
    with pytest.raises(dpem.InputError, match="will not start"):
        switch_off_look_ups()
