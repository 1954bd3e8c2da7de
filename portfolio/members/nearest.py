"""Once the objective is settled, find the best plan that differs least from the old one."""

from portfolio.costs.nearness import NearFormula, Nearness
from portfolio.costs.tariff import Plan
from portfolio.members.cheapest import first_news, minimise
from portfolio.members.context import Context
from portfolio.members.plans import announce, as_written
from portfolio.protocol import Nearest
from portfolio.search.leaks import leak
from portfolio.search.named_plans import numbered
from portfolio.search.parallelise import ParallelPlan, parallelise
from portfolio.trusted.plans.plan_file import Steps
from portfolio.trusted.plans.validator import validate


class _Best:
    """The plan of the least value."""

    def __init__(self, context: Context, tariff: Nearness, steps: Steps) -> None:
        self._context, self._tariff = context._replace(analysis=tariff.analysis), tariff
        model = tariff.analysis.model
        if (plan := numbered(model, tariff.states, steps)) is None:
            raise ValueError("the best plan is valid, but the analysed task rejects it")
        self.plan, self.value = plan, tariff.value(plan)
        self._priced = context.start.member.settings["priced"]
        self._cost = validate(model, steps, tariff.analysis.task.semantics)
        self.doubt = tariff.flaw

    def listen(self) -> None:
        """No other worker finds plans in this stage."""

    def offer(self, plan: Plan) -> None:
        tariff = self._tariff
        if (value := tariff.value(plan)) >= self.value or leak(tariff.analysis.task, plan):
            return
        self.plan, self.value = plan, value
        plan = tariff.arranged(plan)
        for layout in parallelise(tariff.states, plan), ParallelPlan(plan, as_written(plan)):
            event = announce(self._context, layout, None)
            if not self._priced or event.cost == self._cost:
                self._context.send(event)
                return
        self.doubt = "the cost depends on the order of the actions within a step"


def run(context: Context) -> None:
    steps, settings = first_news(context), context.start.member.settings
    tariff = Nearness(context.analysis, settings["old"], len(steps), settings["priced"])
    best = _Best(context, tariff, steps)
    retired = minimise(context.start, tariff, best, len(steps), NearFormula) if steps else None
    context.send(retired or Nearest(context.start.worker, best.doubt))
