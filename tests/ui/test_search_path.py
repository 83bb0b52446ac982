import sys

from streamlit.runtime.scriptrunner.exec_code import modified_sys_path

from dpem_core.ui._server import SHELL, app_options


def test_drawing_a_page_leaves_alone_the_path_that_background_threads_import_from(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    libraries = list(sys.path)
    app_options()
    before = list(sys.path)
    with modified_sys_path(str(SHELL)):
        assert sys.path == before
    assert sys.path == before and before[: len(libraries)] == libraries
