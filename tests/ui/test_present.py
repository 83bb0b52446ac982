from streamlit.testing.v1 import AppTest

from dpem_core.report._listing import written
from tests.report.appraisal.cases import whole


def page():
    from dpem_core.ui.present._view import present
    from tests.report.appraisal.cases import whole

    present(whole().endpoints["progression"], whole())


def test_an_appraisal_leads_and_one_endpoint_can_still_be_told_alone(monkeypatch):
    monkeypatch.setattr("streamlit.page_link", lambda *_, **__: None)  # there are no other pages
    app = AppTest.from_function(page, default_timeout=90).run()

    def slide():
        assert not app.exception
        return next(one.proto.body for one in app.get("html") if "class='dpem-slide'" in one.proto.body)

    assert "for overall survival" in slide() and "for progression-free survival" in slide()
    app.button("next-slide").click().run()
    assert f"{written(whole().years('progressed', 'T').interval())} after progression" in slide()
    app.selectbox[0].select_index(1).run()
    assert "for overall survival" not in slide() and app.selectbox[1].options == ["m", "w"]
