"""Parenthesised text as nested lists of lower-case words.

The lists carry no positions, which would triple the cost of reading. A `Fault` names the list that
it is about, and `Document.locate` finds that list in the text afterwards.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from portfolio.errors import InputError, PortfolioError, Unsupported
from portfolio.trusted.read.text import binary, first_control, place, quote

MAX_PARENTHESES = 10_000  # open at one time
_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]{1,3})?"

Node = list[Any]  # of words and nodes


class Fault(Exception):
    """Something is wrong with `node[index]`, or with `node` itself if there is no such item."""

    def __init__(
        self, node: Node, index: int | None, cause: str, kind: type[PortfolioError] = InputError
    ) -> None:
        self.node, self.index, self.cause, self.kind = node, index, cause, kind


class Document:
    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = re.sub(";.*", "", text)  # no word moves to another line or column
        if not self.text.isascii():
            # Word processors curl the dash before a type, which would make the type an object.
            self.text = re.sub(r"(?<!\S)[\u2010-\u2015\u2212]", "-", self.text)
        if (offset := first_control(self.text)) is not None:
            raise binary(name, self.text, offset)
        self.root = self._parse()

    def error(self, offset: int, cause: str) -> InputError:
        return InputError(f"{place(self.name, self.text, offset)}: {cause}")

    def tokens(self) -> Iterator[tuple[int, str]]:
        """The slow way to the same tokens as `_parse` sees, with their offsets."""
        for match in re.finditer(r"[()]|[^\s()][^\s()?]*(?:\?(?![^\s()]))?", self.text):
            yield match.start(), match[0].lower()

    def locate(self, fault: Fault) -> str | None:
        """The place of a fault, if it is in this document."""
        node, index = fault.node, fault.index
        if index is not None and index >= len(node):
            index = None
        if node is self.root and index is None:
            return f"{self.name}:1:1"
        nodes, counts = [self.root], [0]
        for offset, token in self.tokens():
            if token == ")":
                del nodes[-1], counts[-1]
                continue
            item = nodes[-1][counts[-1]]
            if item is node if index is None else nodes[-1] is node and counts[-1] == index:
                return place(self.name, self.text, offset)
            counts[-1] += 1
            if token == "(":
                nodes.append(item)
                counts.append(0)
        return None

    def _parse(self) -> Node:
        text = self.text.lower()
        if "?" in text:
            text = re.sub(r"\?(?=[^\s()])", " ?", text)  # as in `(on ?x?y)`
        root: Node = []
        node, outer = root, []
        try:
            for token in _words(text):
                if token == "(":
                    outer.append(node)
                    node.append(node := [])
                    if len(outer) > MAX_PARENTHESES:
                        raise self._too_deep()
                elif token == ")":
                    node = outer.pop()
                else:
                    node.append(token)
        except IndexError:
            pass
        else:
            if not outer:
                return root
        from portfolio.trusted.read.parentheses import blame

        raise self.error(*blame(self.tokens(), missing=bool(outer)))

    def _too_deep(self) -> InputError:
        depth = 0
        for offset, token in self.tokens():  # noqa: B007
            depth += (token == "(") - (token == ")")
            if depth > MAX_PARENTHESES:
                break
        return self.error(offset, f"nesting is past the limit of {MAX_PARENTHESES} parentheses")


def _words(text: str) -> Iterable[str]:
    """Split a piece at a time, so that a refusal comes early and no second copy is held."""

    def pieces() -> Iterator[list[str]]:
        start = 0
        while start < len(text):
            end = text.find("(", start + (1 << 16))
            end = len(text) if end < 0 else end
            yield text[start:end].replace("(", " ( ").replace(")", " ) ").split()
            start = end

    return chain.from_iterable(pieces())


def head(item: object) -> str:
    """The word that a list starts with, or the empty string."""
    return item[0] if isinstance(item, list) and item and isinstance(item[0], str) else ""


def is_number(item: object) -> bool:
    if not isinstance(item, str):
        return False
    return (item.isdigit() and item.isascii()) or bool(re.fullmatch(_NUMBER, item))


def show(item: Node | str) -> str:
    if isinstance(item, str):
        return quote(item)
    return quote(f"({head(item)} ...)" if item else "()")


def expected(node: Node, index: int, what: str) -> Fault:
    found = show(node[index]) if index < len(node) else "nothing"
    if "a number" in what and re.fullmatch(r"'[-+]?[0-9.]+e[-+]?[0-9]{4,}'", found):
        found += ": an exponent is limited to 3 digits"
    return Fault(node, index, f"expected {what}, found {found}")


def undeclared(
    node: Node, index: int, what: str, word: str, known: Iterable[str], missing: str = ""
) -> Fault:
    """`missing` names the section that should declare the word, if the task lacks it."""
    hint = f": {missing} is missing or empty" if missing else suggestion(word, known)
    return Fault(node, index, f"undeclared {what} {quote(word)}{hint}")


def wrong_arity(node: Node, arity: int, given: int) -> Fault:
    count = f"{arity} argument{'s' * (arity != 1)}"
    return Fault(node, None, f"wrong arity: {quote(node[0])} takes {count}, not {given}")


def unsupported(node: Node, feature: str) -> Fault:
    return Fault(node, None, f"{feature} are not supported", Unsupported)


def suggestion(word: str, known: Iterable[str]) -> str:
    from difflib import get_close_matches
    from heapq import nsmallest

    # difflib is slow on long words and on many: give it only those with the most letter pairs.
    pairs = set(zip(word, word[1:80]))
    names = [name for name in known if len(name) <= 200]
    likely = nsmallest(200, names, key=lambda name: len(pairs ^ set(zip(name, name[1:]))))
    near = get_close_matches(word[:200], likely, n=1)
    return f"; did you mean {quote(near[0])}?" if near else ""
