"""The one theme: a wide master, its colours and type, and a style for tables. Lengths are in inches."""

import re
from typing import Any

import pptx
from pptx.opc.constants import RELATIONSHIP_TYPE
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls, qn
from pptx.util import Inches

from dpem_core.report._chart import INK, RULE, arm_colour

WIDTH, HEIGHT, MARGIN = 13.333, 7.5, 0.55
ACROSS, BOTTOM = WIDTH - 2 * MARGIN, HEIGHT - 0.4
TABLE_STYLE = "{7B1F3C52-9D04-4E6A-8C37-5A2E61D0B4F9}"
# By the theme's own names, so that a change of theme changes them.
ACCENT, DETAIL, CAUTION = "accent1", "tx2", "accent2"
_COLOURS = {"dk1": INK, "lt1": "#FFFFFF", "dk2": "#3D4A57", "lt2": RULE, "accent1": "#0B6BA8", "accent2": "#8A4B00"}
_COLOURS |= {f"accent{at + 3}": arm_colour(at) for at in range(4)} | {"hlink": "#0B6BA8", "folHlink": "#3D4A57"}
_KEPT_LAYOUTS = "Title Only", "Title and Content", "Blank"
_PLACES = {
    "title": (MARGIN, 0.65, ACROSS, 1.0),
    "body": (MARGIN, 1.8, ACROSS, BOTTOM - 1.8),
    "dt": (MARGIN, BOTTOM, 3, 0.3),
    "ftr": (4, BOTTOM, WIDTH - 8, 0.3),
    "sldNum": (WIDTH - MARGIN - 1, BOTTOM, 1, 0.3),
}


def fill(colour: str) -> str:
    return f'<a:solidFill><a:schemeClr val="{colour}"/></a:solidFill>'


def themed_presentation() -> Any:
    """It has no slides, and its first layout has a title alone."""
    deck = pptx.Presentation()
    deck.slide_width, deck.slide_height = Inches(WIDTH), Inches(HEIGHT)
    deck.element.find(qn("p:sldSz")).attrib.pop("type", None)
    for layout in [one for one in deck.slide_layouts if one.name not in _KEPT_LAYOUTS]:
        deck.slide_layouts.remove(layout)
    master = deck.slide_master
    for shape in master.placeholders:
        shape.left, shape.top, shape.width, shape.height = map(Inches, _PLACES[shape.element.ph.get("type")])
    title = master.element.find(f".//{qn('p:titleStyle')}/{qn('a:lvl1pPr')}")
    title.set("algn", "l")
    title.find(qn("a:defRPr")).attrib.update({"sz": "2600", "b": "1"})
    for level, style in enumerate(master.element.find(f".//{qn('p:bodyStyle')}")):
        style.find(qn("a:defRPr")).set("sz", str(max(1800 - 200 * level, 1200)))
    _set_theme(master.part.part_related_by(RELATIONSHIP_TYPE.THEME))
    deck.part.part_related_by(RELATIONSHIP_TYPE.TABLE_STYLES)._blob = _table_styles().encode()
    package = deck.part.package
    for name, kept in list(package._rels.items()):
        if kept.reltype == RELATIONSHIP_TYPE.THUMBNAIL:  # of the template
            package.drop_rel(name)
    return deck


def _set_theme(part: Any) -> None:
    colours = "".join(f'<a:{name}><a:srgbClr val="{value[1:]}"/></a:{name}>' for name, value in _COLOURS.items())
    text = re.sub(
        "<a:clrScheme.*</a:clrScheme>",
        f'<a:clrScheme name="DPEM">{colours}</a:clrScheme>',
        part.blob.decode(),
        flags=re.S,
    )
    text = re.sub("<a:objectDefaults>.*</a:objectDefaults>", "<a:objectDefaults/>", text, flags=re.S)
    part._blob = text.replace('name="Office Theme"', 'name="DPEM"').replace('"Calibri"', '"Arial"').encode()


def _table_styles() -> str:
    def rule(side: str, colour: str, points: float) -> str:
        return f'<a:{side}><a:ln w="{round(points * 12_700)}" cmpd="sng">{fill(colour)}</a:ln></a:{side}>'

    def part(name: str, text: str, rules: str, bold: str = "off") -> str:
        font = f'<a:fontRef idx="minor"><a:prstClr val="black"/></a:fontRef><a:schemeClr val="{text}"/>'
        cell = f"<a:tcStyle><a:tcBdr>{rules}</a:tcBdr><a:fill><a:noFill/></a:fill></a:tcStyle>"
        return f'<a:{name}><a:tcTxStyle b="{bold}">{font}</a:tcTxStyle>{cell}</a:{name}>'

    whole = part("wholeTbl", "dk1", rule("bottom", "lt2", 1) + rule("insideH", "lt2", 1))
    first = part("firstRow", ACCENT, rule("bottom", ACCENT, 1.5), "on")
    style = f'<a:tblStyle styleId="{TABLE_STYLE}" styleName="DPEM">{whole}{first}</a:tblStyle>'
    return f'<a:tblStyleLst {nsdecls("a")} def="{TABLE_STYLE}">{style}</a:tblStyleLst>'


def slide_number(shape_id: int) -> Any:
    field = '<a:fld id="{2E5B7A10-6C43-4F8D-9B21-7D0C3A94E6F5}" type="slidenum"><a:t>#</a:t></a:fld>'
    return parse_xml(
        f'<p:sp {nsdecls("p", "a")}><p:nvSpPr><p:cNvPr id="{shape_id}" name="Slide number"/><p:cNvSpPr/>'
        '<p:nvPr><p:ph type="sldNum" sz="quarter" idx="12"/></p:nvPr></p:nvSpPr><p:spPr/>'
        f"<p:txBody><a:bodyPr/><a:p>{field}</a:p></p:txBody></p:sp>"
    )
