"""An engine for the unified-planning library. docs/integrations.md shows how to use it."""

from importlib.util import find_spec

if find_spec("unified_planning") is None:
    raise ImportError(
        "portfolio.unified_planning needs the `unified-planning` extra: "
        "run pip install '.[unified-planning]' in portfolio's source folder"
    )

from portfolio.unified_planning.engine import PortfolioEngine

__all__ = ["PortfolioEngine"]
