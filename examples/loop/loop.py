"""Plan, act, meet a blocked door, and plan again, all against a daemon.

Start `portfolio serve --listen 127.0.0.1:7411`, then run `python loop.py 127.0.0.1:7411`.
"""

import sys
from pathlib import Path

from portfolio import Client, Options, Result, Source

HERE = Path(__file__).parent


class Robot:
    """A simulation. The robot sees a blocked door once it has been in the room for a second."""

    def __init__(self, blocked: set[tuple[str, str]]) -> None:
        self.blocked = blocked
        self.room = "dock"
        self.clock = 0.0

    def follow(self, plan: Result) -> tuple[float, str] | None:
        """Start actions until the plan ends, or until the robot sees that a fact no longer holds.
        Returns that fact, with the time since the plan began."""
        surprise = self._first_surprise(plan)
        for step in plan.schedule or ():
            if surprise and step.start >= surprise[0]:
                self.clock += surprise[0]
                return surprise
            print(f"{self.clock + step.start:7.3f}  {step.action}")
            name, *arguments = step.action.strip("()").split()
            if name == "drive":
                self.room = arguments[1]
        self.clock += plan.duration or 0
        return None

    def _first_surprise(self, plan: Result) -> tuple[float, str] | None:
        arrival = 0.0
        for step in plan.schedule or ():
            name, first, second = step.action.strip("()").split()
            if name == "drive" and (first, second) in self.blocked:
                return min(arrival + 1, step.start), f"(clear {first} {second})"
            if name == "drive":
                arrival = step.start + (step.duration or 0)
        return None


def main(address: str) -> int:
    robot = Robot(blocked={("hall", "lab")})
    domain, problem = (
        Source(name, (HERE / name).read_bytes()) for name in ("domain.pddl", "problem.pddl")
    )
    with Client(address) as client:
        plan = client.solve(domain, problem, Options(time_limit=60))
        while plan.schedule is not None:
            surprise = robot.follow(plan)
            if surprise is None:
                print(f"{robot.clock:7.3f}  done, in the {robot.room}")
                return 0
            time, fact = surprise
            print(f"{robot.clock:7.3f}  {fact} no longer holds")
            # The robot is still picking up a parcel. The new problem lets it finish.
            situation = client.advance(domain, problem, plan, until=time).changed(remove=fact)
            problem = situation.problem
            plan = client.solve(domain, problem, Options(stay_near=situation.rest, time_limit=60))
            print(f"         the new plan drops {plan.dropped} and adds {plan.added}")
    print(f"there is no plan: {plan.message}", file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
