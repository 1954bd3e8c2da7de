"""The table of encodings. A new encoding is one file and one line here."""

from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from portfolio.encodings.base import Encoding
    from portfolio.task import Task


class Entry(NamedTuple):
    path: str  # "module.Class", within this package
    defaults: dict[str, Any]  # every setting that a portfolio may change, with its default
    beyond_strips: bool = False  # it takes conditional effects; all take disjunctions
    certifiable: bool = False

    def load(self) -> "type[Encoding]":
        module, name = self.path.split(".")
        found: type[Encoding] = getattr(import_module(f"{__name__}.{module}"), name)
        return found

    def handles(self, task: "Task") -> bool:
        return self.beyond_strips or not task.has_conditional_effects


#: The values of settings that are not true or false.
CHOICES: dict[str, tuple[str, ...]] = {"amo": ("pairwise", "log", "linear")}


def _sase(amo: str, reduced: bool) -> Entry:
    reductions = ("subsumed", "unary_transitions", "unary_differences")
    return Entry("sase.Sase", {"amo": amo, **dict.fromkeys(reductions, reduced)})


ENCODINGS = {
    "tuned": Entry(
        "tuned.Tuned", {"mutexes": True, "factors": True}, beyond_strips=True, certifiable=True
    ),
    "sase-plain": _sase("pairwise", reduced=False),
    "sase-cliques": _sase("log", reduced=False),
    "sase": _sase("log", reduced=True),
    "pe": Entry("pe.Pe", {"amo": "pairwise"}),
    "pe-cliques": Entry("pe_cliques.PeCliques", {"amo": "log"}),
    "pe-londex": Entry("pe_londex.PeLondex", {"amo": "pairwise"}),
    "linear": Entry("linear.Linear", {"amo": "linear", "mutexes": True}),
    "split": Entry("split.Split", {"amo": "linear", "mutexes": True}),
}
