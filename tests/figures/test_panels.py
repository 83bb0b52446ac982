"""Figures as journals print them: traced rightly, or doubted."""

import io
import warnings

import numpy as np
import pypdfium2
import pytest
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke
from PIL import Image, ImageDraw, PngImagePlugin

import dpem_core as dpem
from benchmarks.validation.figures import known_trial
from benchmarks.validation.panels import Panel, draw_panel
from benchmarks.validation.tracing import clicks, opened, panel_verdicts
from dpem_core.data._survival import of_arm
from dpem_core.figures import _tracing
from dpem_core.figures._at_risk_table import printed_at_risk, rows_by_arm, with_rows
from dpem_core.figures._numbers_at_risk import pasted_at_risk
from dpem_core.figures._picture import read_page, read_picture
from dpem_core.figures._trace import trace
from dpem_core.figures._tracing import TracedArm, Tracing, axes_of, ended_at, published, trace_doubts, with_points
from dpem_core.trial._kaplan_meier import at_risk, kaplan_meier

WIDTH = 800
TIMES = np.linspace(0, 40, 81)
CURVE = np.exp(-TIMES / 40)
PLACES = {"x": ((80, 0), (560, 60)), "y": ((450, 0), (50, 1)), "click": (162, 450 - 400 * CURVE[20])}


@pytest.mark.parametrize(
    ("number", "panel"),
    [
        (1, Panel("black and grey", "labels", WIDTH)),
        (25, Panel("two greys", "labels", WIDTH, "jpeg")),
        (33, Panel("solid and dashed", "labels", WIDTH, ticks=False)),
        (6, Panel("black and grey", "side table", WIDTH, frame=True)),
        (31, Panel("two greys", "side table", WIDTH)),
        (32, Panel("both black", "side table", WIDTH, "jpeg", ticks=False)),
        (12, Panel("black and grey", "legend", WIDTH, "jpeg")),
        (33, Panel("dotted and solid", "medians", WIDTH, ticks=False)),
        (19, Panel("two greys", "grid", WIDTH, frame=True)),
    ],
)
def test_black_and_grey_curves_keep_to_their_own_lines(number, panel):
    assert [one[:2] for one in panel_verdicts(known_trial(number), panel)] == [(True, False)] * 2


def rare_events(number, share):
    """With only this share of the events kept."""
    data = known_trial(number)
    kept = np.random.default_rng(number).random(len(data.time)) < share
    return type(data)(np.where(kept, data.time, data.follow_up), data.event & kept, data.arm, data.arms)


@pytest.mark.parametrize(
    ("share", "panel"),
    [
        (1, Panel("black and grey", "", WIDTH, incidence=True, frame=True)),
        (0.2, Panel("colours", "labels", WIDTH, "jpeg", ticks=False, incidence=True, shown=(0, 0.25))),
        (0.2, Panel("both black", kind="pdf", incidence=True, shown=(0, 0.25))),
        (0.3, Panel("black and grey", "", WIDTH, shown=(0.6, 1))),
    ],
)
def test_cumulative_incidence_and_short_axes(share, panel):
    assert [one[:2] for one in panel_verdicts(rare_events(33, share), panel)] == [(True, False)] * 2


@pytest.mark.parametrize("number", [10, 34, 76])
def test_black_curves_that_meet_are_doubted(number):
    data, panel = known_trial(number), Panel("both black", "", WIDTH)
    found = [one.found for one in panel_verdicts(data, panel)]
    assert all("meets" in [doubt.kind for doubt in one.doubts] for one in found)
    arms = [TracedArm(name=name, points=one.points) for name, one in zip("AB", found, strict=True)]
    assert "A and B end as one line" in trace_doubts(tracing_of(draw_panel(data, panel).axes, arms))[-1]


def tracing_of(axes, arms, **more):
    (left, right, *times), (bottom, top, *shares) = axes
    marks = (left, bottom), (right, bottom), (left, bottom), (left, top)
    return Tracing(title="image", marks=marks, values=(*times, *shares), unit="months", arms=arms, **more)


def plot(add=None, whole=True):
    """A black curve to 40 months, at `PLACES`."""
    figure = Figure((8, 5), dpi=100)
    axes = figure.add_axes((0.1, 0.1, 0.6, 0.8), xlim=(0, 60), ylim=(0, 1))
    axes.spines[["top", "right"]].set_visible(False)
    if whole:
        axes.step(TIMES, CURVE, "k", where="post")
    if add:
        add(axes)
    return figure


def traced(figure, path, **more):
    """The rows, and the warnings."""
    if figure:
        figure.savefig(path)
    scale = 2_600 / 800 if path.suffix == ".pdf" else 1
    places = {name: np.multiply(one, scale if name == "click" else (scale, 1)) for name, one in PLACES.items()}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rows = dpem.trace_figure(path, **places | more)
    return rows, " ".join(str(one.message) for one in caught if one.category is dpem.DataWarning)


def assert_is_the_curve(found, end=40):
    rows, doubts = found
    assert rows[-1, 0] == pytest.approx(end, abs=0.5) and not doubts
    np.testing.assert_allclose(rows[:, 1], np.exp(-rows[:, 0] / 40), atol=0.02)


def touching_label(axes):
    axes.text(39.8, CURVE[-1], "chemo-assessed", va="center", path_effects=[withStroke(linewidth=1.2)])


def covered(first, last):
    return lambda axes: axes.fill_between([first, last], 0.05, 1, color="white", zorder=3)


@pytest.mark.parametrize(
    ("add", "name", "doubt"),
    [
        (covered(4, 7), "a.png", "no ink beneath the trace from time 4"),
        (touching_label, "a.png", "run into a label"),
        (covered(20, 24), "a.png", "but a line goes on"),
        (covered(20, 24), "a.pdf", "no ink beneath the trace"),
        (lambda axes: axes.plot([40, 72], CURVE[[-1, -1]], "k", clip_on=False), "a.png", "past the end of the time"),
        (lambda axes: axes.plot([38, 55], CURVE[[-1, -1]], "r", linewidth=3), "a.png", "but a line goes on"),
    ],
)
def test_a_doubtful_trace_warns(tmp_path, add, name, doubt):
    assert doubt in traced(plot(add), tmp_path / name)[1]


def test_a_frame_stops_a_trace(tmp_path):
    figure = plot(lambda axes: axes.plot([40, 72], CURVE[[-1, -1]], "k", clip_on=False))
    figure.axes[0].spines["right"].set_visible(True)
    assert traced(figure, tmp_path / "a.png")[0][-1, 0] == pytest.approx(60, abs=0.5)


def test_a_traced_file_is_rebuilt(tmp_path):
    assert_is_the_curve(found := traced(plot(), tmp_path / "a.png"))
    assert dpem.rebuild(found[0], unit="months", patients=1_000).event.sum() == pytest.approx(632, abs=5)
    rising = plot(lambda axes: axes.step(TIMES, 1 - CURVE, "k", where="post"), whole=False)
    rows, doubts = traced(rising, tmp_path / "b.png", click=(162, 50 + 400 * CURVE[20]))
    assert_is_the_curve((rows, ""))
    assert "competing events" in doubts
    for wrong, cause in ({"x": (80, 560)}, "two ticks"), ({"y": ((450, 0), (50, 100))}, "shares"):
        with pytest.raises(dpem.InputError, match=cause):
            dpem.trace_figure(tmp_path / "a.png", **PLACES | wrong)


def test_awkward_pictures_are_traced(tmp_path):
    plot().savefig(path := tmp_path / "a.png")
    grey = Image.open(path).convert("L")
    Image.fromarray((np.asarray(grey) * 200.0 + 14_535).astype(np.uint16)).save(path)
    assert_is_the_curve(traced(None, path))
    metadata = PngImagePlugin.PngInfo()
    metadata.add_itxt("XML:com.adobe.xmp", "layer " * 700_000, zip=True)
    grey.save(path, pnginfo=metadata)
    assert_is_the_curve(traced(None, path))
    wide = Image.new("L", (5_200, 500), "white")  # which is scaled down, while places stay the file's own
    wide.paste(grey)
    ImageDraw.Draw(wide).text((3_000, 200), "Another panel")
    wide.save(path)
    assert_is_the_curve(traced(None, path))


@pytest.mark.parametrize("length", [30, 1])
def test_a_line_that_a_pdf_draws_in_pieces_is_whole(tmp_path, length):
    def pieces(axes):
        for at in range(0, 80, length):
            axes.step(TIMES[at : at + length + 1], CURVE[at : at + length + 1], "k", where="post")
            axes.plot([TIMES[at]] * 2, [CURVE[at], CURVE[at] + 0.02], "k")

    assert_is_the_curve(found := traced(plot(pieces, whole=False), tmp_path / "a.pdf"))
    drops = found[0][1:, 0][np.diff(found[0][:, 1]) < -1e-3]
    np.testing.assert_allclose(drops, TIMES[1:], atol=0.01)  # which is finer than a pixel


def test_what_a_pdf_hides_is_not_traced(tmp_path):
    figure = plot(lambda axes: axes.text(31, 0.4, "A table beside the plot"))
    figure.axes[0].lines[0].set_clip_path(Rectangle((0, 0), 30, 1, transform=figure.axes[0].transData))
    assert_is_the_curve(traced(figure, tmp_path / "a.pdf"), end=30)
    assert_is_the_curve(traced(plot(covered(30, 60)), tmp_path / "a.pdf"), end=30)


def test_a_page_with_too_many_corners_says_so(tmp_path):
    def scribble(axes):
        axes.plot(np.linspace(50, 58, 210_000), np.full(210_000, 0.9), linewidth=0.1)

    with rc_context({"path.simplify": False}):
        rows, doubts = traced(plot(scribble), tmp_path / "a.pdf")
    assert_is_the_curve((rows, ""))
    assert "over 200,000 corners" in doubts


def test_any_page_of_a_long_pdf_is_taken(tmp_path):
    plot().savefig(output := io.BytesIO(), format="pdf")
    document = pypdfium2.PdfDocument(output.getvalue())
    for _ in range(619):
        document.new_page(100, 100, index=0)
    document.save(path := tmp_path / "long.pdf")
    assert_is_the_curve(traced(None, path, page=620))
    with pytest.raises(dpem.InputError, match="has 620 pages"):
        traced(None, path)


def test_a_pdf_offers_its_numbers_at_risk():
    data, panel = known_trial(6), Panel("colours", "side table", kind="pdf")
    axes = opened(drawn := draw_panel(data, panel), panel)[1]
    words, times = read_page(drawn.content, 1).words, np.arange(0, drawn.end + 1, 6)
    counts = {name: at_risk(of_arm(data, name), times) for name in data.arms}
    rows = [(name, "\n".join(" ".join(f"{n:g}" for n in row) for row in (times, counts[name]))) for name in counts]
    assert rows_by_arm(printed_at_risk(words, axes)) == rows
    # With those censored in brackets, a panel to the right, and another below.
    bracketed = [(x + 20, y, "(3)") for x, y, _ in words if y > axes.down[0] + 150]
    others = [(x + dx, y + dy, word) for x, y, word in words for dx, dy in ((2_000, 0), (0, 800))]
    assert rows_by_arm(printed_at_risk(words + bracketed + others, axes)) == rows
    assert not printed_at_risk([word for word in words if word[1] < axes.down[0] + 150], axes)


@pytest.mark.parametrize(
    "text",
    [
        "No. at risk\nMonths 0 6 12 18\nGroup 1 1,200 (0) 900 (12) 40 (80) 3 (99)\nDrug 10 mg 1,190 800 30 0",
        "\t0\t6\t12\t18\nGroup 1\t1200\t900\t40\t3\nDrug 10 mg\t1190\t800\t30\t0\nCensored\t0\t5\t9\t12",
        "Month\tGroup 1\tDrug 10 mg\n0\t1200\t1190\n6\t900\t800\n12\t40\t30\n18\t3\t0",
    ],
)
def test_every_arms_row_is_taken_at_once(text):
    arms, guesses = with_rows([TracedArm(name="drug 10 mg")], rows_by_arm(text))
    found = {arm.name: pasted_at_risk(arm.at_risk) for arm in arms}
    times = [0, 6, 12, 18]
    assert found == {"drug 10 mg": (times, [1190, 800, 30, 0]), "Group 1": (times, [1200, 900, 40, 3])}
    assert not guesses
    assert "went to 'Placebo', by its order" in with_rows([TracedArm(name="Placebo")], rows_by_arm(text))[1][0]


def test_one_arms_numbers_are_not_shared_out():
    for text in "0 6 12\n90 50 20", "90 50 20", "0 90\n6 50\n12 20\n18 4", "90\n50\n20\n4", "":
        assert len(rows_by_arm(text)) <= 1


def test_ending_or_editing_a_curve_settles_its_doubts():
    data, panel = known_trial(1), Panel("colours", "", WIDTH, incidence=True)
    picture, axes = opened(draw_panel(data, panel), panel)
    found = trace(picture, axes, clicks(data, axes.of_incidence())[0])
    doubts = ("bare", 150, 200), ("meets", float(axes.column(25)), float(axes.column(28)))
    arm = TracedArm(name="A", points=found.points, incidence=found.incidence, doubts=doubts, patients=200)
    tracing = tracing_of(axes, [arm], randomised=True)
    ended = ended_at(arm, float(axes.column(20)), axes_of(tracing, arm))
    curve = published(_tracing.Figure(picture, tracing), ended)
    assert curve.times[-1] == 20 and ended.doubts == doubts[:1]
    assert curve.survival[-1] == pytest.approx(kaplan_meier(of_arm(data, "Control")).at(20), abs=0.01)
    assert with_points(arm, [point for point in arm.points if not 160 < point[0] < 190]).doubts == doubts[1:]

    plot().savefig(output := io.BytesIO(), format="png")
    assert curve.study == published(_tracing.Figure(picture, tracing), arm).study is not None
    assert curve.study != published(_tracing.Figure(read_picture(output.getvalue()), tracing), arm).study
    assert published(_tracing.Figure(picture, tracing.replace(randomised=False)), arm).study is None


@pytest.mark.parametrize(("name", "right", "end"), [("split_path", 2310.5, 70.8), ("clipped_path", 2448.3, 50)])
def test_pdfs_from_r(shared, name, right, end):
    path = shared / "inputs" / "others" / f"{name}.pdf"
    last = 70 if name == "split_path" else 50
    click = (383.81 + (right - 383.81) * 10 / last, 631)
    rows = dpem.trace_figure(path, ((383.81, 0), (right, last)), ((1436, 0), (348.22, 1)), click)
    assert rows[-1, 0] == pytest.approx(end, abs=0.3)
