"""Plots, with matplotlib from the `plots` extra."""

import os
from typing import TYPE_CHECKING

from portfolio.errors import Unsupported, UsageError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from portfolio.study.branching import Branching

FORMATS = (".svg", ".png", ".pdf")


def new_figure(width: float, height: float) -> "Figure":
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise Unsupported("plots need matplotlib: pip install matplotlib") from None
    return Figure(figsize=(width, height), layout="constrained")


def check_target(path: str) -> None:
    """Refuse now what would otherwise fail after the work is done."""
    if not path.lower().endswith(FORMATS):
        raise UsageError(f"{path}: a plot's name must end in {', '.join(FORMATS)}")
    if not os.access(os.path.dirname(path) or ".", os.W_OK):
        raise UsageError(f"{path}: cannot be written: its folder is missing or read-only")
    new_figure(1, 1)


def save(figure: "Figure", path: str) -> None:
    """An SVG keeps its text as text, and is the same for the same data."""
    import matplotlib

    metadata = {"Date": None} if path.lower().endswith(".svg") else None
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "portfolio"}):
        try:
            figure.savefig(path, metadata=metadata)
        except OSError as error:
            raise UsageError(f"{path}: cannot be written: {error.strerror}") from None


def draw_branching(axes: "Axes", branching: "Branching", title: str) -> None:
    """The paper's Figure 2."""
    epoch = branching.epoch
    for kind, values in branching.frequencies(epoch).items():
        if kind != "auxiliary":
            axes.plot([epoch * (i + 1) for i in range(len(values))], values, label=kind)
    axes.set_title(f"{title}\nN = {branching.horizon}, {branching.outcome}", fontsize="medium")
    axes.set(xlabel="decisions", ylabel="branching frequency", ylim=(0, None))
    axes.ticklabel_format(axis="y", style="sci", scilimits=(0, 0))
    axes.locator_params(nbins=5)
    if axes.lines:
        axes.legend(frameon=False)
