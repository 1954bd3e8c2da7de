"""`portfolio analyze`: sizes, cliques, reductions and variable frequencies."""

import argparse
import json
import os

from portfolio.cli import arguments
from portfolio.cli.encode import add_formula, count
from portfolio.study import plots
from portfolio.study.formula import Formula, analysed, build, settings_for
from portfolio.study.summary import summary
from portfolio.study.tables import render

LEAST_HORIZON = 3  # so that one step has a step on each side


def configure(parser: argparse.ArgumentParser) -> None:
    add_formula(parser, "sase-cliques")  # section 5 needs a variable for every action
    parser.add_argument(
        "--horizon",
        type=count,
        metavar="N",
        help="default: a lower bound on the makespan; with --branching, the first hard horizon",
    )
    parser.add_argument(
        "--branching",
        metavar="FILE",
        help="solve with CaDiCaL, and plot what it branches on (.svg, .png or .pdf)",
    )
    parser.add_argument(
        "--decisions",
        type=count,
        default=50_000,
        metavar="N",
        help="stop that solver after N decisions (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> int:
    settings = settings_for(args.encoding, args.set)
    if args.branching:
        plots.check_target(args.branching)
    domain, problem = arguments.task(args)
    analysis = analysed(domain, problem, args.semantics)
    horizon = max(analysis.lower_bound, LEAST_HORIZON) if args.horizon is None else args.horizon
    formula = Formula(build(analysis, args.encoding, settings), horizon)
    formula.check_size()
    extra = {}
    if args.branching:
        from portfolio.study.branching import watch, watch_upward

        limit = max(args.decisions, 1)
        if args.horizon is None:
            branching = watch_upward(formula.encoding, analysis.lower_bound, limit)
        else:
            branching = watch(formula, limit)
        formula = formula._replace(horizon=branching.horizon)
        figure = plots.new_figure(6, 3.6)
        plots.draw_branching(figure.add_subplot(), branching, os.path.basename(problem.name))
        plots.save(figure, args.branching)
        extra["branching"] = branching.to_json()
    data = {"encoding": args.encoding, "settings": settings, **summary(formula), **extra}
    print(json.dumps(data) if args.json else render(data))
    return 0
