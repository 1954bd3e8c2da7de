"""Time-tabling, overload checking and edge finding, each with its explanation.

The rules only raise starts. To lower them, they run again with time *mirrored*. The explanations
follow Schutt, Feydy, Stuckey and Wallace, "Explaining the cumulative propagator" (2011).
"""

from portfolio.scheduling.state import (
    AMOUNT,
    BY_RESOURCE,
    CAPACITY,
    CLOSES,
    COUNT,
    DURATION,
    EARLIEST,
    END,
    FAILED,
    FALSE,
    FIRST,
    LATEST,
    LEVEL,
    NOTE_HEADER,
    NOTES,
    OPENS,
    PAUSE,
    PRESENCE,
    RESOURCE_SIZE,
    RULE,
    SLACK,
    START,
    STATUS,
    TASK_SIZE,
    TIMETABLED,
    TRAIL,
    WAIT,
    State,
    assign,
    at_least,
    at_most,
    has_room_for_note,
    is_false,
    is_true,
    negated,
)

ABSENT, OPTIONAL, PRESENT = range(3)
#: Tasks need more than a window holds; or they fill it so high that one more cannot touch it.
ENERGY, PEAK = range(2)
NO_TASK = -1
#: Edge finding is slow, so a resource takes a *pause* from it, in eighths of a turn. That grows
#: by one with each fruitless run, shrinks with each that moves a task, and is halved by a conflict.
PAUSE_STEPS, LONGEST_PAUSE, REWARD = 8, 240, 4
TIMETABLED_FACTOR = 8  # on the pause, as it adds little to time-tabling


def propagate_resource(s: State, resource: int) -> None:
    resources, is_timetabled = s.resources, s.resources[resource + TIMETABLED]
    resources[resource + WAIT] -= 1
    is_due = resources[resource + WAIT] < 0 or s.n[LEVEL] <= 1
    if not is_due and not is_timetabled:
        return
    pause, change = resources[resource + PAUSE], 1
    for mirrored in range(2):
        read_bounds(s, resource, mirrored)
        before = s.n[TRAIL]
        if is_timetabled:
            timetable(s, resource, mirrored)
        if s.n[TRAIL] > before:
            is_due = False  # Time-tabling goes first, and the resource will have another turn.
        if is_due and not s.n[FAILED]:
            find_edges(s, resource, mirrored)
            if s.n[TRAIL] > before:
                change = -pause >> 1 if s.n[FAILED] else -REWARD
    if is_due:
        pause = max(0, min(pause + change, LONGEST_PAUSE))
        resources[resource + PAUSE] = pause
        resources[resource + WAIT] = (
            pause * (TIMETABLED_FACTOR if is_timetabled else 1) // PAUSE_STEPS
        )


def read_bounds(s: State, resource: int, mirrored: int) -> None:
    tasks = s.tasks
    for task in range(s.resources[resource + FIRST], s.resources[resource + END], TASK_SIZE):
        view, duration = tasks[task + START] ^ mirrored, tasks[task + DURATION]
        tasks[task + EARLIEST] = s.low[view] - mirrored * duration
        tasks[task + LATEST] = (1 - mirrored) * duration - s.low[view ^ 1]
        if is_true(s.low, tasks[task + PRESENCE]):
            tasks[task + STATUS] = PRESENT
        else:
            tasks[task + STATUS] = ABSENT if is_false(s.low, tasks[task + PRESENCE]) else OPTIONAL


def covers(s: State, task: int, opens: int, closes: int) -> bool:
    """Whether a task surely runs throughout a window."""
    duration = s.tasks[task + DURATION]
    is_in_time = s.tasks[task + LATEST] - duration <= opens
    lasts = s.tasks[task + EARLIEST] + duration >= closes
    return is_in_time and lasts and s.tasks[task + STATUS] == PRESENT


def lies_within(s: State, task: int, opens: int, closes: int) -> bool:
    is_inside = s.tasks[task + EARLIEST] >= opens and s.tasks[task + LATEST] <= closes
    return is_inside and s.tasks[task + STATUS] == PRESENT


def build_profile(s: State, resource: int) -> int:
    """Fill `scratch` with pairs of a time and the load that is certain from then on, in the order
    of time. Returns where they end."""
    tasks, profile, top = s.tasks, s.scratch, 0
    for task in range(s.resources[resource + FIRST], s.resources[resource + END], TASK_SIZE):
        begins = tasks[task + LATEST] - tasks[task + DURATION]
        ends = tasks[task + EARLIEST] + tasks[task + DURATION]
        if tasks[task + STATUS] == PRESENT and begins < ends:
            for side in range(2):
                time, place = ends if side else begins, top
                while place and profile[place - 2] > time:
                    profile[place] = profile[place - 2]
                    profile[place + 1] = profile[place - 1]
                    place -= 2
                profile[place] = time
                profile[place + 1] = (1 - 2 * side) * tasks[task + AMOUNT]
                top += 2
    for place in range(3, top, 2):
        profile[place] += profile[place - 2]
    return top


def timetable(s: State, resource: int, mirrored: int) -> None:
    tasks, profile, capacity = s.tasks, s.scratch, s.resources[resource + CAPACITY]
    top, highest = build_profile(s, resource) - 2, 0
    for place in range(0, top, 2):
        if profile[place] < profile[place + 2]:
            highest = max(highest, profile[place + 1])
            if highest > capacity:
                middle = (profile[place] + profile[place + 2] - 1) >> 1
                conclude(s, resource, mirrored, PEAK, middle, middle + 1, NO_TASK, 0)
                return
    for task in range(s.resources[resource + FIRST], s.resources[resource + END], TASK_SIZE):
        room, start = capacity - tasks[task + AMOUNT], tasks[task + EARLIEST]
        is_fixed = start + tasks[task + DURATION] == tasks[task + LATEST]
        if tasks[task + STATUS] == (PRESENT if is_fixed else ABSENT) or highest <= room:
            continue
        for place in range(0, top, 2):
            opens, closes, end = profile[place], profile[place + 2], start + tasks[task + DURATION]
            if opens >= end:
                break
            is_in_the_way = profile[place + 1] > room and max(start, opens) < closes
            if is_in_the_way and not covers(s, task, opens, closes):
                conclude(s, resource, mirrored, PEAK, min(end, closes) - 1, closes, task, 1)
                if tasks[task + STATUS] == PRESENT:
                    start = closes


def find_edges(s: State, resource: int, mirrored: int) -> None:
    """For each latest end, find the windows up to it that have the least slack. Quadratic."""
    tasks, order, capacity = s.tasks, s.task_orders, s.resources[resource + CAPACITY]
    first = 2 * (s.resources[resource + FIRST] // TASK_SIZE) + mirrored
    end = 2 * (s.resources[resource + END] // TASK_SIZE) + mirrored
    largest = 0
    for place in range(first, end, 2):  # An insertion sort, as the order changes little.
        task, hole = order[place], place
        while hole > first and tasks[order[hole - 2] + EARLIEST] > tasks[task + EARLIEST]:
            order[hole] = order[hole - 2]
            hole -= 2
        order[hole] = task
        largest = max(largest, tasks[task + AMOUNT] * tasks[task + DURATION])
    for last in range(first, end, 2):
        if tasks[order[last] + STATUS] != PRESENT:
            continue
        closes, energy, least = tasks[order[last] + LATEST], 0, largest
        for place in range(end - 2, first - 1, -2):
            task = order[place]
            opens = tasks[task + EARLIEST]
            if tasks[task + LATEST] <= closes and tasks[task + STATUS] == PRESENT:
                energy += tasks[task + AMOUNT] * tasks[task + DURATION]
            slack = capacity * (closes - opens) - energy if energy else largest
            if slack < 0:  # The widest window that is still too small explains the most.
                closes += (-slack - 1) // capacity
                conclude(s, resource, mirrored, ENERGY, opens, closes, NO_TASK, 0)
                return
            tasks[task + SLACK] = slack
            least = min(least, slack)
        if least == largest:
            continue
        slack, opens = largest, 0
        for place in range(first, end, 2):
            task = order[place]
            start, amount = tasks[task + EARLIEST], tasks[task + AMOUNT]
            if tasks[task + SLACK] <= slack:
                slack, opens = tasks[task + SLACK], start
            is_too_much = amount * min(tasks[task + DURATION], closes - start) > slack
            if is_too_much and not lies_within(s, task, opens, closes):
                conclude(s, resource, mirrored, ENERGY, opens, closes, task, slack // amount + 1)


def conclude(
    s: State,
    resource: int,
    mirrored: int,
    rule: int,
    opens: int,
    closes: int,
    task: int,
    share: int,
) -> None:
    """The task cannot spend `share` in the window, so it starts later or is absent. Without a task,
    the others are too much already."""
    tasks, notes, note = s.tasks, s.notes, s.n[NOTES]
    first, end = s.resources[resource + FIRST], s.resources[resource + END]
    length = 1 if rule == PEAK else closes - opens
    literal, room, top = FALSE, s.resources[resource + CAPACITY] * length, note + NOTE_HEADER
    if task != NO_TASK:
        view, duration = tasks[task + START], tasks[task + DURATION]
        start = closes - share + 1
        literal = at_most(view, -start - duration) if mirrored else at_least(view, start)
        if tasks[task + STATUS] != PRESENT:
            if not is_false(s.low, literal):
                return
            literal = negated(tasks[task + PRESENCE])
        room -= share * tasks[task + AMOUNT]
    if is_true(s.low, literal) or not has_room_for_note(s, NOTE_HEADER + end - first):
        return
    if task != NO_TASK:
        top = note_task(s, top, mirrored, task, opens, closes, share)
    for other in range(first, end, TASK_SIZE):
        if room < 0:
            break
        if other == task:
            continue
        if rule == PEAK and covers(s, other, opens, closes):
            spent = closes - opens
            room -= tasks[other + AMOUNT]
        elif rule == ENERGY and lies_within(s, other, opens, closes):
            spent = tasks[other + DURATION]
            room -= spent * tasks[other + AMOUNT]
        else:
            continue
        top = note_task(s, top, mirrored, other, opens, closes, spent)
    notes[note + RULE] = 2 * (resource // RESOURCE_SIZE) + rule
    notes[note + OPENS] = -closes if mirrored else opens
    notes[note + CLOSES] = -opens if mirrored else closes
    notes[note + COUNT] = (top - note - NOTE_HEADER) // 3
    s.n[NOTES] = top
    assign(s, literal, 4 * note + BY_RESOURCE, 0)


def note_task(
    s: State, top: int, mirrored: int, task: int, opens: int, closes: int, spent: int
) -> int:
    """Note the starts with which a task spends that long in a window. Returns the new top."""
    if mirrored:
        opens, closes = -closes, -opens
    s.notes[top] = task
    s.notes[top + 1] = opens + spent - s.tasks[task + DURATION]
    s.notes[top + 2] = closes - spent
    return top + 3
