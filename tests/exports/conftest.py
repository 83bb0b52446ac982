import pytest

from dpem_core.report._matplotlib import image
from dpem_core.report.appraisal._states import state_chart
from tests.report.appraisal.cases import alone


@pytest.fixture
def one_picture(monkeypatch):
    """Pictures are most of the time."""
    picture = image(state_chart(alone(), "C"), "png", size=(1, 1))
    for module in ("_document", "slides._page"):
        monkeypatch.setattr(f"dpem_core.exports.{module}.image", lambda *_, **__: picture)
