"""Build markup so that a plain string can only ever become text."""

import html
import math
import re
from collections.abc import Iterable

#: The width of a chart that fills the page.
WIDTH = 1040
#: Controls, lone surrogates, and marks that would reverse the text around them.
_UNSHOWABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


class Markup(str):
    """Needs no escaping."""


def _escape(text: str) -> str:
    return text if isinstance(text, Markup) else html.escape(_UNSHOWABLE.sub("\ufffd", text))


def join(parts: Iterable[str]) -> Markup:
    return Markup("".join(map(_escape, parts)))


def tag(name: str, /, *children: str, **attributes: str | float) -> Markup:
    """An element. `class_` stands for `class`, and `text_anchor` for `text-anchor`."""
    head = name
    for key, value in attributes.items():
        text = _escape(value) if isinstance(value, str) else f"{round(value, 1):.10g}"
        head += f' {key.rstrip("_").replace("_", "-")}="{text}"'
    return Markup(f"<{head}>{join(children)}</{name}>")


def svg(label: str, width: float, height: float, parts: Iterable[str], class_: str) -> Markup:
    box = f"0 0 {width:.0f} {height:.0f}"
    size = {"width": width, "height": height}
    return tag("svg", *parts, class_=class_, role="img", aria_label=label, viewBox=box, **size)


def table(heads: Iterable[str], rows: Iterable[Iterable[str]]) -> Markup:
    body = [tag("tr", *(tag("td", cell) for cell in row)) for row in rows]
    return tag("table", tag("tr", *(tag("th", head) for head in heads)), *body)


def legend(entries: dict[str, str]) -> Markup:
    """A colour swatch for each class, with what it means."""
    keys = [tag("span", tag("i", class_=style), text) for style, text in entries.items()]
    return tag("p", *keys, class_="legend")


def ticks(top: float, most: int, least_gap: float = 0.0) -> list[float]:
    """Round numbers from zero to `top`, at most `most` gaps apart."""
    rough = max(top / most, least_gap, 1e-9)
    unit = 10.0 ** math.floor(math.log10(rough))
    gap = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
    return [gap * number for number in range(int(top / gap + 1e-9) + 1)]


def drawable(*numbers: float | None) -> bool:
    """A whole number may be too large to compute with as a float."""
    return all(abs(number or 0) < 1e300 for number in numbers)


def shorten(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def seconds(time: float) -> str:
    return f"{time * 1000:.0f} ms" if time < 1 else f"{time:,.1f} s"


def amount(number: float) -> str:
    """Steps, a duration or a cost."""
    return f"{number:,}" if isinstance(number, int) else f"{number:,.7g}"
