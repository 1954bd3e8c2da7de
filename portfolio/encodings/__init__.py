"""The table of encodings. A new encoding is one file and one line here."""

from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from portfolio.encodings.core.base import Encoding
    from portfolio.trusted.task import Task


class Entry(NamedTuple):
    path: str  # "module.Class", within this package
    defaults: dict[str, Any]  # every setting that a portfolio may change, with its default
    beyond_strips: bool = False  # it takes conditional effects; all take disjunctions
    certifiable: bool = False

    def load(self) -> "type[Encoding]":
        module, name = self.path.rsplit(".", 1)
        found: type[Encoding] = getattr(import_module(f"{__name__}.{module}"), name)
        return found

    def handles(self, task: "Task") -> bool:
        return self.beyond_strips or not task.has_conditional_effects


#: The values of settings that are not true or false.
CHOICES: dict[str, tuple[str, ...]] = {"amo": ("pairwise", "log", "linear")}


def _sase(amo: str, reduced: bool) -> Entry:
    reductions = ("subsumed", "unary_transitions", "unary_differences")
    return Entry("paper.sase.Sase", {"amo": amo, **dict.fromkeys(reductions, reduced)})


ENCODINGS = {
    "tuned": Entry(
        "tuned.encoding.Tuned",
        {"mutexes": True, "factors": True},
        beyond_strips=True,
        certifiable=True,
    ),
    "sase-plain": _sase("pairwise", reduced=False),
    "sase-cliques": _sase("log", reduced=False),
    "sase": _sase("log", reduced=True),
    "pe": Entry("paper.pe.Pe", {"amo": "pairwise"}),
    "pe-cliques": Entry("paper.pe_cliques.PeCliques", {"amo": "log"}),
    "pe-londex": Entry("paper.pe_londex.PeLondex", {"amo": "pairwise"}),
    "linear": Entry("paper.linear.Linear", {"amo": "linear", "mutexes": True}),
    "split": Entry("paper.split.Split", {"amo": "linear", "mutexes": True}),
}
