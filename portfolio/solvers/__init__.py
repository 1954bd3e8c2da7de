"""The table of SAT solvers, under their python-sat names."""

from typing import TYPE_CHECKING, NamedTuple

from portfolio.errors import Unsupported, UsageError

if TYPE_CHECKING:
    from portfolio.solvers.base import Solver


class Traits(NamedTuple):
    prefix: str  # of its functions in python-sat's C module
    incremental: bool = True  # it takes assumptions, and clauses after a call
    stops: str = "interrupt"  # how a call can be left early: interrupt, budget or never
    proof: str | None = None  # the form of its DRAT proofs: text or binary
    configurable: bool = False


SOLVERS = {
    "cadical103": Traits("cadical103", stops="budget"),
    "cadical153": Traits("cadical153", stops="budget", proof="binary", configurable=True),
    "cadical195": Traits("cadical195", stops="budget", proof="binary", configurable=True),
    "cadical300": Traits("cadical300", stops="budget", proof="binary", configurable=True),
    "cryptominisat5": Traits("", stops="budget"),
    "ergo": Traits("ergo", proof="text"),
    "gluecard3": Traits("gluecard3"),
    "gluecard4": Traits("gluecard41"),
    "glucose3": Traits("glucose3", proof="text"),
    "glucose4": Traits("glucose41", proof="text"),
    "glucose42": Traits("glucose421", proof="text"),
    "kissat404": Traits("kissat404", incremental=False, stops="never"),
    "lingeling": Traits("lingeling", stops="never"),
    "maplechrono": Traits("maplechrono"),
    "maplecm": Traits("maplecm"),
    "maplesat": Traits("maplesat"),
    "mergesat3": Traits("mergesat3"),
    "minicard": Traits("minicard"),
    "minisat22": Traits("minisat22"),
    "minisatep": Traits("minisatep"),
    "minisatgh": Traits("minisatgh"),
}

#: Names without a version. python-sat's own short forms are looked up in the library.
ALIASES = {
    "cadical": "cadical195",
    "cryptominisat": "cryptominisat5",
    "glucose": "glucose42",
    "kissat": "kissat404",
    "minisat": "minisat22",
}

#: Those that only steer its search.
CADICAL_OPTIONS = (
    *("chrono", "compact", "decompose", "elim", "forcephase", "inprocessing", "lucky", "phase"),
    *("probe", "rephase", "restartint", "seed", "stabilize", "stabilizeonly", "subsume"),
    *("target", "ternary", "transred", "vivify", "walk"),
)


def canonical(name: str) -> str:
    """The key of `SOLVERS` that `name` stands for, if that solver is installed."""
    found = ALIASES.get(name.lower(), name.lower())
    if found not in SOLVERS:
        from pysat.solvers import SolverNames

        forms = (x for x in vars(SolverNames).values() if isinstance(x, tuple) and found in x)
        found = next((form for each in forms for form in each if form in SOLVERS), "")
    if not found:
        raise UsageError(f"unknown solver {name!r}: use {', '.join(SOLVERS)}")
    if found == "cryptominisat5":
        from importlib.util import find_spec

        if find_spec("pycryptosat") is None:
            raise Unsupported("CryptoMiniSat is not installed: pip install pycryptosat")
    return found


def present(name: str) -> bool:
    """Some of python-sat's solvers are left out of its builds for some platforms."""
    import pysolvers

    return name == "cryptominisat5" or hasattr(pysolvers, f"{SOLVERS[name].prefix}_new")


def create(name: str, options: dict[str, int] | None = None, seed: int = 0) -> "Solver":
    if name == "cryptominisat5":
        from portfolio.solvers.cryptominisat import CryptoMiniSat

        return CryptoMiniSat()
    from portfolio.solvers.native import Native

    return Native(SOLVERS[name], options or {}, seed)
