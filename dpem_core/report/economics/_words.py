"""Money, ratios and notes, as all the economic outputs write them."""

from dpem_core._interval import Interval
from dpem_core.appraisal.economics._amounts import is_age_adjusted, norms_of
from dpem_core.appraisal.economics._economics import Economics
from dpem_core.appraisal.economics._incremental import Comparison
from dpem_core.report._listing import Heading, Listing, written
from dpem_core.report.appraisal._words import discounted_at, horizon_of, table_note

SCREEN = "This is a screen for the economic model, and not the model itself."
MONEY = ",.0f"


def money(economics: Economics, amount: float | Interval) -> str:
    if isinstance(amount, Interval):
        estimate, lower, upper = (money(economics, part) for part in amount)
        return f"{estimate} ({lower} to {upper})"
    currency, text = economics.settings.currency, written(abs(float(amount)), MONEY)
    return "−" * bool(amount <= -0.5) + currency + " " * currency[-1:].isalpha() + text


def in_money(economics: Economics, name: str) -> str:
    return f"{name}, {currency}" if (currency := economics.settings.currency) else name


def money_heading(economics: Economics, name: str) -> Heading:
    return Heading(in_money(economics, name), MONEY)


def at_threshold(economics: Economics) -> str:
    return f"at {money(economics, economics.settings.threshold or 0)} a QALY"


def ratio_in_words(economics: Economics, found: Comparison) -> str:
    """Never a negative ratio."""
    if found.ratio is not None:
        return money(economics, found.ratio) + " saved for each QALY lost" * (found.standing == "saves")
    return {"cheapest": "The cheapest", "equal": "No different"}.get(found.standing, found.standing.capitalize())


def source_sentence(economics: Economics) -> str:
    if own := economics.settings.own_model:
        return f"From your own model, by {own.source}: means over its {len(own.draws):,} draws."
    return SCREEN


def age_sentence(economics: Economics) -> str:
    if economics.settings.own_model:
        return ""
    if is_age_adjusted(economics.appraisal):
        return f"Utilities fall with age, by the norms of {norms_of(economics.appraisal).source}."
    return "Utilities are not adjusted for age."


def weight_sentence(economics: Economics) -> str:
    return f"Each QALY gained counts for {economics.weight:g}, for severity." * (economics.weight != 1)


def basis(economics: Economics) -> str:
    """The user's own model has its own horizon and discounting."""
    appraisal = economics.appraisal
    return (
        "in your own model"
        if economics.settings.own_model
        else f"to {horizon_of(appraisal)}, {discounted_at(appraisal)}"
    )


def note(economics: Economics, *more: str) -> str:
    return table_note(economics.appraisal, *more, source_sentence(economics))


def inputs_table(economics: Economics) -> Listing:
    costs, rows = economics.settings.costs, []
    for one in economics.inputs:
        style = ".3g" if one.kind == "utility" else MONEY
        unit = "" if one.kind == "utility" else "Once" if one.key.startswith("at_") else "A year"
        if one.key == "drug" and (stop := costs.stop_after.get(one.arm or "")):
            unit += f", until year {stop:g}"
        rows.append([one.label, written(one.mean, style), written(one.se, style) if one.se else "", unit])
    headings = [
        Heading("Input"),
        Heading("Mean", "s"),
        Heading("Standard error", "s"),
        Heading(in_money(economics, "Paid")),
    ]
    return Listing("Utilities and costs", headings, rows, age_sentence(economics))
