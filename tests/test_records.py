"""The command's bare records must give what the library's dataclasses do."""

import dataclasses
import json
import subprocess
import sys

from portfolio import Options, Progress, Result
from portfolio.records import as_data

PROGRAM = """
import json, sys
from portfolio import records
records.make_bare()
from portfolio.options import Options
from portfolio.result import Bounds, Explanation, Result, Status
history = (Bounds(time=1.5, lower_bound=2, makespan=None),)
assert history[0] == Bounds(time=1.5, lower_bound=2, makespan=None) != Bounds(
    time=1.5, lower_bound=3, makespan=None
)
why = Explanation(goals=("(a)",), minimal=True, text="so")
result = Result(status=Status.OPTIMAL, steps=(("(go a)",),), history=history, explanation=why)
options = Options(time_limit="2m")
print(json.dumps([result.to_json(), options.time_limit, "dataclasses" in sys.modules]))
"""


def test_bare_records_give_the_same_json_and_convert_options():
    printed = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, check=True)
    data, seconds, imported = json.loads(printed.stdout)
    result = Result.from_json(data)
    assert json.dumps(result.to_json()) == json.dumps(data)
    assert as_data(result) == dataclasses.asdict(result)
    assert (seconds, imported) == (120, False)


def test_the_library_hands_out_dataclasses():
    assert all(map(dataclasses.is_dataclass, (Options, Progress, Result)))
    assert dataclasses.replace(Options(), cores=3) == Options(cores=3)
