"""Convert between the package's types and protobuf messages, which go no further than this."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from google.protobuf.message import Message

from portfolio.errors import UsageError
from portfolio.options import PLANS, Options, Source
from portfolio.result import (
    Bounds,
    Explanation,
    Progress,
    Resource,
    Result,
    ScheduledAction,
    Status,
    Steps,
    Work,
    actions_of,
)
from portfolio.rpc.jobs import DEFAULT_PRIORITY, JobInfo, Submission, as_double, from_double
from portfolio.v1 import planner_pb2 as pb

if TYPE_CHECKING:
    from portfolio.situation import Situation

_LONGEST_NAME = 1000
_OPTIONS = (
    *("time_limit", "cpu_limit", "memory_limit", "disk_limit", "cores", "max_horizon"),
    *("encoding", "solver", "semantics", "check", "explain", "objective", "epsilon"),
)
_WORK = ("worker", "member", "horizon", "start", "end", "outcome", "cubes_done", "cubes_open")
_EXPLANATION = ("minimal", "text", "resource")
_MARKS = ("critical_path", "achievers", "resource_users")
_SCHEDULED = ("action", "duration")
_BOUNDS = ("time", "lower_bound", "makespan", "duration", "duration_bound")
_PROGRESS = (*_BOUNDS, "phase", "memory", "cost", "timed_plan")
_RESULT = (
    *("makespan", "lower_bound", "message", "semantics", "limit", "found_by", "proved_by"),
    *("certified", "verified", "wall_time", "cpu_time", "peak_memory"),
    *("cost", "cost_optimal", "duration", "duration_bound", "timed_plan", "structure"),
    *("dropped", "added"),
)
#: These are ints if they are whole, and of any size, but travel as doubles.
_AMOUNTS = ("cost", "duration", "duration_bound")

_STATUSES = {pb.Status.Value(f"STATUS_{status.name}"): status for status in Status}
_STATES = {pb.STATE_QUEUED: "queued", pb.STATE_RUNNING: "running", pb.STATE_FINISHED: "finished"}
_STATUS_NUMBERS = {status: number for number, status in _STATUSES.items()}
_STATE_NUMBERS = {state: number for number, state in _STATES.items()}


def text(value: str) -> str:
    """Protobuf refuses the lone surrogates that stand for a file name's stray bytes."""
    return value.encode(errors="replace").decode()


def _put(value: object, names: Iterable[str]) -> dict[str, Any]:
    """The fields that have the same name and type on both sides. None leaves a field unset."""
    fields = {name: getattr(value, name) for name in names}
    fields |= {name: as_double(fields[name]) for name in _AMOUNTS if name in fields}
    return {name: text(item) if isinstance(item, str) else item for name, item in fields.items()}


def _take(message: Message, names: Iterable[str]) -> dict[str, Any]:
    fields = message.DESCRIPTOR.fields_by_name
    taken: dict[str, Any] = {
        name: getattr(message, name)
        if not fields[name].has_presence or message.HasField(name)
        else None
        for name in names
    }
    return taken | {name: from_double(taken[name]) for name in _AMOUNTS if name in taken}


def _file(source: Source) -> pb.File:
    return pb.File(name=text(source.name), data=source.data)


def _source(file: pb.File, role: str) -> Source:
    """The name ends up on other people's terminals, so it loses its control characters."""
    name = "".join(c if c.isprintable() else "?" for c in file.name[-_LONGEST_NAME:])
    return Source(name or role, file.data)


def request_message(submission: Submission) -> pb.JobRequest:
    fields = _put(submission.options, _OPTIONS)
    config = submission.options.config
    if isinstance(config, Source):
        fields["config_file"] = _file(config)
    else:
        fields["config_name"] = text(str(config))
    gap = submission.options.gap
    fields |= {"any_plan": True} if gap == "any" else {"gap": gap}
    for name in PLANS:
        if isinstance(plan := getattr(submission.options, name), Source):
            fields[name] = _file(plan)
    try:
        options = pb.Options(**fields)
    except (TypeError, ValueError) as error:
        raise UsageError(f"an option cannot be sent: {error}") from None
    return pb.JobRequest(
        domain=_file(submission.domain) if submission.domain else None,
        problem=_file(submission.problem),
        options=options,
        no_certificate=not submission.certify,
        priority=submission.priority,
        request_key=text(submission.key),
    )


def submission_from(request: pb.JobRequest) -> Submission:
    if not request.HasField("problem"):
        raise UsageError("the request has no problem file")
    fields = _take(request.options, _OPTIONS)
    fields |= {
        name: getattr(Options, name) for name in ("semantics", "objective") if not fields[name]
    }
    fields = {name: value for name, value in fields.items() if value is not None}
    if request.options.HasField("config_file"):
        fields["config"] = _source(request.options.config_file, "config")
    elif request.options.config_name:
        fields["config"] = request.options.config_name
    if request.options.HasField("start_from"):
        fields["start_from"] = _source(request.options.start_from, "plan")
    if request.options.HasField("stay_near"):
        fields["stay_near"] = _source(request.options.stay_near, "plan")
    fields |= {"gap": "any"} if request.options.any_plan else _take(request.options, ["gap"])
    return Submission(
        domain=_source(request.domain, "domain") if request.HasField("domain") else None,
        problem=_source(request.problem, "problem"),
        options=Options(**fields),
        certify=not request.no_certificate,
        priority=request.priority if request.HasField("priority") else DEFAULT_PRIORITY,
        key=request.request_key,
    )


def advance_message(
    domain: Source | None, problem: Source, plan: Source, until: float, options: Options
) -> pb.AdvanceRequest:
    return pb.AdvanceRequest(
        domain=_file(domain) if domain else None,
        problem=_file(problem),
        plan=_file(plan),
        until=until,
        semantics=options.semantics,
        epsilon=options.epsilon,
    )


def advance_arguments(request: pb.AdvanceRequest) -> dict[str, Any]:
    """Those of `portfolio.advance`."""
    if not (request.HasField("problem") and request.HasField("plan")):
        raise UsageError("the request needs a problem file and a plan")
    problem = _source(request.problem, "problem")
    return {
        # Without a domain, a `Source` is read alone: no file is looked for.
        "domain": _source(request.domain, "domain") if request.HasField("domain") else None,
        "problem": problem,
        "plan": _source(request.plan, "plan"),
        "until": request.until,
        "semantics": request.semantics or Options.semantics,
        "epsilon": request.epsilon if request.HasField("epsilon") else Options.epsilon,
    }


def situation_message(situation: "Situation") -> pb.AdvanceResponse:
    problem, rest = _file(situation.problem), _file(situation.rest)
    return pb.AdvanceResponse(problem=problem, rest=rest, notes=map(text, situation.notes))


def _plan(steps: Steps | None, order: Iterable[tuple[int, int]]) -> pb.Plan | None:
    if steps is None:
        return None
    plan = pb.Plan(
        steps=[pb.Step(actions=map(text, step)) for step in steps],
        order=[pb.Ordering(before=before, after=after) for before, after in order],
    )
    for action in actions_of(steps) or ():
        parsed = plan.steps[action.step].parsed_actions
        parsed.add(name=text(action.name), arguments=map(text, action.arguments))
    return plan


def _schedule(schedule: Iterable[ScheduledAction] | None) -> list[pb.ScheduledAction]:
    return [
        pb.ScheduledAction(start=as_double(action.start) or 0, **_put(action, _SCHEDULED))
        for action in schedule or ()
    ]


def _scheduled_from(message: pb.ScheduledAction) -> ScheduledAction:
    return ScheduledAction(start=from_double(message.start) or 0, **_take(message, _SCHEDULED))


def _plan_fields(message: pb.Progress | pb.Result) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    if message.HasField("duration"):
        fields["schedule"] = tuple(map(_scheduled_from, message.schedule))
    if message.HasField("plan"):
        fields["steps"] = tuple(tuple(step.actions) for step in message.plan.steps)
        fields["order"] = tuple((pair.before, pair.after) for pair in message.plan.order)
    return fields


def _progress(progress: Progress) -> pb.Progress:
    return pb.Progress(
        plan=_plan(progress.steps, progress.order),
        schedule=_schedule(progress.schedule),
        running=[pb.Work(**_put(work, _WORK)) for work in progress.running],
        assumes=progress.assumes,
        **_put(progress, _PROGRESS),
    )


def _progress_from(message: pb.Progress) -> Progress:
    return Progress(
        running=tuple(Work(**_take(work, _WORK)) for work in message.running),
        assumes=tuple(message.assumes),
        **_plan_fields(message),
        **_take(message, _PROGRESS),
    )


def _explanation(why: Explanation) -> pb.Explanation:
    return pb.Explanation(goals=map(text, why.goals), **_put(why, _EXPLANATION + _MARKS))


def _explanation_from(message: pb.Explanation) -> Explanation:
    lists: dict[str, Any] = {name: tuple(getattr(message, name)) for name in ("goals", *_MARKS)}
    return Explanation(**_take(message, _EXPLANATION) | lists)


def _resource(resource: Resource) -> pb.Resource:
    return pb.Resource(
        name=text(resource.name),
        capacity=as_double(resource.capacity) or 0,
        actions=resource.actions,
        amounts=[as_double(amount) or 0 for amount in resource.amounts],
    )


def _resource_from(message: pb.Resource) -> Resource:
    return Resource(
        name=message.name,
        capacity=from_double(message.capacity) or 0,
        actions=tuple(message.actions),
        amounts=tuple(from_double(amount) or 0 for amount in message.amounts),
    )


def _result(result: Result) -> pb.Result:
    return pb.Result(
        status=_STATUS_NUMBERS[result.status],
        plan=_plan(result.steps, result.order),
        schedule=_schedule(result.schedule),
        notes=map(text, result.notes),
        assumes=result.assumes,
        dropped_actions=map(text, result.dropped_actions),
        added_actions=map(text, result.added_actions),
        resources=map(_resource, result.resources),
        phases=[pb.PhaseTime(phase=phase, time=time) for phase, time in result.phases.items()],
        history=[pb.Bounds(**_put(bounds, _BOUNDS)) for bounds in result.history],
        work=[pb.Work(**_put(work, _WORK)) for work in result.work],
        explanation=_explanation(result.explanation) if result.explanation else None,
        **_put(result, _RESULT),
    )


def _result_from(message: pb.Result) -> Result:
    explained = message.HasField("explanation")
    return Result(
        status=_STATUSES.get(message.status, Status.INTERNAL_ERROR),
        notes=tuple(message.notes),
        dropped_actions=tuple(message.dropped_actions),
        added_actions=tuple(message.added_actions),
        resources=tuple(map(_resource_from, message.resources)),
        assumes=tuple(message.assumes),
        phases={item.phase: item.time for item in message.phases},
        history=tuple(Bounds(**_take(bounds, _BOUNDS)) for bounds in message.history),
        work=tuple(Work(**_take(work, _WORK)) for work in message.work),
        explanation=_explanation_from(message.explanation) if explained else None,
        **_plan_fields(message),
        **_take(message, _RESULT),
    )


def job_message(job: JobInfo) -> pb.Job:
    """Spelt out, here and below, because a listing converts many thousands."""
    return pb.Job(
        id=job.id,
        name=job.name,
        state=_STATE_NUMBERS[job.state],
        priority=job.priority,
        submitted=job.submitted,
        finished=job.finished,
        status=_STATUS_NUMBERS[job.status] if job.status else pb.STATUS_UNSPECIFIED,
        lower_bound=job.lower_bound,
        makespan=job.makespan,
        duration=as_double(job.duration),
        duration_bound=as_double(job.duration_bound),
        progress=_progress(job.progress) if job.progress else None,
        result=_result(job.result) if job.result else None,
    )


def job_from(message: pb.Job) -> JobInfo:
    detail = message.WhichOneof("detail")
    return JobInfo(
        id=message.id,
        name=message.name,
        state=_STATES.get(message.state, "unknown"),
        priority=message.priority,
        submitted=message.submitted,
        finished=message.finished if message.HasField("finished") else None,
        status=_STATUSES.get(message.status),
        lower_bound=message.lower_bound,
        makespan=message.makespan if message.HasField("makespan") else None,
        duration=from_double(message.duration) if message.HasField("duration") else None,
        duration_bound=from_double(message.duration_bound)
        if message.HasField("duration_bound")
        else None,
        progress=_progress_from(message.progress) if detail == "progress" else None,
        result=_result_from(message.result) if detail == "result" else None,
    )
