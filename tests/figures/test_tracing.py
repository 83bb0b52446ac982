"""From pictures to points."""

import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import dpem_core as dpem
from benchmarks.validation.figures import Style, draw, known_trial, varied_style
from benchmarks.validation.tracing import clicks, errors, opened
from dpem_core.data._survival import of_arm
from dpem_core.figures._axes import Axes
from dpem_core.figures._picture import read_page, read_picture
from dpem_core.figures._trace import trace
from dpem_core.figures._tracing import Figure, TracedArm, Tracing, published
from dpem_core.trial._kaplan_meier import kaplan_meier
from dpem_core.workspace._project import Project
from dpem_core.workspace._project_format import project_content, read_project
from dpem_core.workspace._shelf import Shelf
from dpem_core.workspace._workspace import Workspace

PLAIN = Style("matplotlib", 900, "png", ("#1f77b4", "#ff7f0e"), 1.5, True, False, False)


@pytest.mark.parametrize("number", range(200, 206))
def test_a_figure_gives_its_patients_back(number):
    assert all(errors(known_trial(number), varied_style(number, "matplotlib"), number).within)


def test_a_pdf_gives_its_exact_coordinates():
    data, style = known_trial(1), PLAIN._replace(kind="pdf", bands=True)
    picture, axes = opened(draw(data, style), style)
    points = np.array(trace(picture, axes, clicks(data, axes)[0]).points)
    curve = kaplan_meier(of_arm(data, "Control"))
    middles = (axes.time(points[:-1, 0]) + axes.time(points[1:, 0])) / 2
    wide = np.diff(points[:, 0]) > 2  # matplotlib drops corners that are under a ninth of a pixel apart
    np.testing.assert_allclose(axes.survival(points[:-1, 1])[wide], curve.at(middles)[wide], atol=1e-4)


def test_a_miss_is_explained():
    data = known_trial(1)
    picture, axes = opened(drawn := draw(data, PLAIN), PLAIN)
    with pytest.raises(dpem.InputError, match="no line at that click"):
        trace(picture, axes, (float(axes.column(0.6 * drawn.end)), float(axes.row(0.97))))


def test_files_past_the_limits_or_damaged_are_refused():
    huge, pdf = io.BytesIO(), draw(known_trial(1), PLAIN._replace(kind="pdf")).content
    Image.new("1", (6_000, 6_000)).save(huge, "PNG")
    for read, cause in (
        (lambda: read_picture(huge.getvalue()), "25 million pixels"),
        (lambda: read_picture(draw(known_trial(1), PLAIN).content[:3_000]), "damaged"),
        (lambda: read_page(pdf, 2), "has 1 page"),
        (lambda: read_page(pdf[:200], 1), "cannot be read"),
    ):
        with pytest.raises(dpem.InputError, match=cause):
            read()


@pytest.mark.parametrize(
    ("click", "landmarks", "median"), [((700, 629), (0.52, 0.18), 13), ((700, 577), (0.57, 0.22), 16)]
)
def test_a_real_figure_gives_its_printed_landmarks(shared, click, landmarks, median):
    picture, axes = (
        read_picture((shared / "curves" / "rcc_fig001.png").read_bytes()),
        Axes((128, 1233, 0, 60), (826, 120, 0, 1)),
    )
    points = np.array(trace(picture, axes, click).points)
    times, survival = axes.time(points[:, 0]), axes.survival(points[:, 1])
    assert survival[np.searchsorted(times, [12.5, 58.5]) - 1] == pytest.approx(landmarks, abs=0.007)
    assert times[np.argmax(survival <= 0.5)] == pytest.approx(median, abs=0.3)


def test_the_project_keeps_the_figure_and_the_points():
    data = known_trial(1)
    picture, axes = opened(drawn := draw(data, PLAIN), PLAIN)
    (left, right, *_), (bottom, top, *_) = axes
    arm = TracedArm(name="A", points=trace(picture, axes, clicks(data, axes)[0]).points, patients=200)
    marks = (left, bottom), (right, bottom), (left, bottom), (left, top)
    figure = Figure(
        picture, Tracing(title="Fig 2", marks=marks, values=(0, drawn.end, 0, 1), unit="months", arms=[arm])
    )
    work = Workspace(Shelf(None))
    work.change(lambda project: replace(project, figures=(figure,)))
    work.save()
    work.use_rebuilt([published(figure, arm)], "Fig 2", beside=False)
    work.save()
    assert [entry.name for entry in work.shelf.entries()] == ["Fig 2"]
    saved = read_project(project_content(work.project))
    assert (saved.figures[0].tracing, saved.figures[0].picture.png) == (figure.tracing, picture.png)
    assert saved.data.rebuilt == ("A",) and saved.data.checksum == work.project.data.checksum
    work.open(Project())
    work.adopt_analysis(saved.analysis)
    assert work.project.data.checksum == saved.data.checksum
