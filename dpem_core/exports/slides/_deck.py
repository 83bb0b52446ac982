"""A PowerPoint file, with text, tables and charts that can be edited. What does not fit a slide goes on to another."""

import io
import textwrap
from collections.abc import Sequence
from itertools import accumulate

from dpem_core.exports._columns import laid_out
from dpem_core.exports.slides._page import CELL_MARGINS, Page, row_heights, text_height
from dpem_core.exports.slides._theme import ACROSS, CAUTION, DETAIL, themed_presentation
from dpem_core.report._listing import Listing
from dpem_core.report._slides import Slide

_LEAST_CHART = 3.0  # inches
_NOTE, _PROSE = 12, 18  # points
_LETTERS_A_PART = 800  # of a long paragraph: so many fit a slide, however wide they are


class Deck:
    def __init__(self) -> None:
        self._deck = deck = themed_presentation()
        deck.core_properties.title, deck.core_properties.comments = "Survival extrapolation", ""
        deck.core_properties.author = deck.core_properties.last_modified_by = ""
        self._told = set[tuple[str, ...]]()

    def slide(self, slide: Slide, label: str = "") -> None:
        """One that says nothing new, as for a second treated arm, is left out."""
        if (words := (slide.topic, slide.message, *slide.details)) in self._told:
            return
        self._told.add(words)
        page, details, cautions = (
            Page(self._deck, slide.topic + label, slide.message),
            [*slide.details],
            [*slide.cautions],
        )
        later = []
        while text_height(details, 14) + text_height(cautions, _NOTE) > page.room - _LEAST_CHART:
            later.append((cautions if len(cautions) > 1 or not details else details).pop())
        below = text_height(cautions, _NOTE)
        is_roomy = text_height(details, 16) + below < page.room - 1.25 * _LEAST_CHART
        page.text(details, 16 if is_roomy else 14, DETAIL)
        page.chart(slide.chart, below)
        page.text(cautions, _NOTE, CAUTION)
        page.notes(slide.notes)
        self.prose(slide.topic + label, "The last slide, continued", later[::-1])

    def table(self, topic: str, listing: Listing, message: str = "") -> None:
        """With a `message` for the slide's title, the table's own goes under it."""
        if not listing.rows:
            return
        laid = laid_out(listing, ACROSS, (16, 14, 12) if len(listing.rows) < 7 else (14, 12), CELL_MARGINS)
        (first, *heights), done = row_heights(laid), 0
        is_beside = text_height([listing.note], _NOTE) < _LEAST_CHART / 2
        while done < len(heights):
            page = Page(self._deck, topic, message or listing.title)
            page.text([listing.title * bool(message)], 16, DETAIL)
            room = page.room - first - text_height([listing.note * is_beside], _NOTE) - 0.2
            count = max(sum(total <= room for total in accumulate(heights[done:])), 1)
            page.table(laid, range(done + 1, done + count + 1), [bool(heading.style) for heading in listing.headings])
            page.text([listing.note * is_beside], _NOTE, DETAIL)
            done += count
        self.prose(topic, listing.title, [listing.note] * (not is_beside))

    def prose(self, topic: str, title: str, texts: Sequence[str], colour: str = DETAIL) -> None:
        left = [part for text in texts for part in _parts(text)]
        while left:
            page = Page(self._deck, topic, title)
            count = max(sum(text_height(left[: end + 1], _PROSE) <= page.room for end in range(len(left))), 1)
            page.text(left[:count], _PROSE, colour)
            left = left[count:]

    def warnings(self, texts: Sequence[str]) -> None:
        self.prose("Take care", "Warnings", texts, CAUTION)

    def content(self) -> bytes:
        output = io.BytesIO()
        self._deck.save(output)
        return output.getvalue()


def _parts(text: str) -> list[str]:
    """Its paragraphs, with any that would not fit a slide cut between words."""
    found = []
    for paragraph in filter(str.strip, text.splitlines()):
        fits = text_height([paragraph, ""], _PROSE) < 1.7 * _LEAST_CHART
        found += [paragraph] if fits else textwrap.wrap(paragraph, _LETTERS_A_PART)
    return found
