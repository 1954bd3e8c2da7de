"""Where an unbalanced parenthesis most likely is.

Counting notices one only at the end of the file. PDDL's shape goes wrong much earlier: an atom
gains a sublist, or a section starts inside another. We point to the first such place.
"""

from collections.abc import Iterable

from portfolio.trusted.read.formulas import FEATURES, NUMERIC
from portfolio.trusted.read.sexpr import is_number
from portfolio.trusted.read.text import quote

_OPERANDS = {"not": 1, "imply": 2, "when": 2, "forall": 2, "exists": 2, ":goal": 1, ":derived": 2}
_FORMULAS = {"and", "or", ":init", ":predicates", *_OPERANDS}
_NESTING = {"define", "", "=", "+", "-", "*", "/", *_FORMULAS, *NUMERIC, *FEATURES}
_INNER_KEYWORDS = (":serial", ":parallel", ":private")  # they start lists within a section


class _Open:
    """A list that is still open."""

    def __init__(self, offset: int) -> None:
        self.offset = offset
        self.head = ""
        self.items = 0
        self.last = ""  # its latest word, or "(" for a sublist

    def is_full(self) -> bool:
        return self.head in _OPERANDS and self.items > _OPERANDS[self.head]

    def takes_list(self) -> bool:
        if self.head in _NESTING or self.head.startswith(":"):
            return not self.is_full()
        if self.head in ("at", "over") and self.items == 2:  # a time, unless it is a predicate
            return self.last in ("start", "end", "all") or is_number(self.last)
        return self.last == "-"  # before `(either ...)`

    def unclosed(self) -> tuple[int, str]:
        name = quote("(" + self.head)
        return self.offset, f"unbalanced parentheses: {name} here seems to lack its closing ')'"


def blame(tokens: Iterable[tuple[int, str]], missing: bool) -> tuple[int, str]:
    """The offset and the cause. `missing` says that there are too few closing parentheses."""
    extra = "unbalanced parentheses: there seems to be one ')' too many, here or just before"
    stack = [_Open(0)]
    closed = 0
    for offset, token in tokens:
        top = stack[-1]
        if token == ")":
            if len(stack) == 1:
                return offset, extra
            stack.pop()
            closed = offset
            continue
        keyword = token.startswith(":")
        if missing:
            if token == "(" and top.head == "" and top.items == 0 and len(stack) > 1:
                return top.offset, "unbalanced parentheses: there seems to be one '(' too many"
            if token == "(" and not top.takes_list():
                return top.unclosed()
            if keyword and len(stack) > 3 and token not in _INNER_KEYWORDS:
                return (top if top.items else stack[-2]).unclosed()
        elif token != "(" and not keyword and top.items and top.head in _FORMULAS:
            return (
                offset,
                f"unbalanced parentheses: a '(' seems to be missing before {quote(token)}",
            )
        elif closed and _is_stray(stack, token):
            return closed, extra
        if token == "(":
            stack.append(_Open(offset))
        elif top.items == 0 and len(stack) > 1:
            top.head = token
        top.items += 1
        top.last = token
    return stack[-1].unclosed()


def _is_stray(stack: list[_Open], token: str) -> bool:
    """Whether `token` belongs in a list that has just been closed."""
    top = stack[-1]
    if len(stack) == 1:
        return token != "("
    if len(stack) == 2 and top.items == 0:
        return token not in ("define", "in-package")
    if len(stack) == 3 and top.items == 0:
        return not token.startswith(":") and token not in ("domain", "problem")
    if top.head == "define":
        return token != "("
    if top.head in (":action", ":durative-action"):
        return top.last == "(" and not token.startswith(":")
    return top.is_full()
