import docx
import openpyxl
import pptx


def test_a_base_case_leads_the_page_the_slides_and_all_three_files(user, trial_file, tmp_path):
    user.load_trial(trial_file)
    user.fit()
    user.go("Decide")
    assert {"DPEM", "Weibull"} <= {row[0] for row in user.table("checklist")}
    user.choose("The base case is", "Weibull")
    user.type("Why this model", "It fits, and clinicians agree.", "Control+Enter")
    user.sees("The base case is 'Weibull'")
    user.tab("Scenarios and sensitivity")
    user.click("Add a scenario")
    user.choose("Effect", "Wanes")
    user.sees("effect wanes from year 5")
    assert user.table("scenarios")[1][-1].startswith("−")
    user.tab("Export")
    report, book = (user.download(f"Download the {name}", tmp_path) for name in ("report", "workbook"))
    assert "clinicians agree" in " ".join(paragraph.text for paragraph in docx.Document(report).paragraphs[:8])
    assert sum(name.startswith("PSA") for name in openpyxl.load_workbook(book, read_only=True).sheetnames) == 2
    user.go("Present")
    slides = pptx.Presentation(user.download("PowerPoint", tmp_path)).slides
    assert any("Weibull, the base case" in shape.text for shape in slides[0].shapes if shape.has_text_frame)

    user.press("Leave")
    user.go("Data")
    user.press("Load other data")
    user.click("Colon cancer trial")
    user.sees("It has the base case, scenarios.")
    user.click("Start afresh")
    user.does_not_see("the last project's settings")
