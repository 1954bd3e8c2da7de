"""A stack machine for conditions and effects, as a part of a kernel. NaN stands for no value."""

from math import inf, nan

from portfolio.timed.forward.layout import FOREVER, SPOILT, WORK, Moves, World

#: An instruction is its argument, shifted by so many bits, and one of the operations below.
SHIFT = 5
MASK = (1 << SHIFT) - 1
NEED, MAKE, COMMIT, GUARD, UNGUARD, STOP = range(6)
LASTS, CHOOSE = range(6, 8)
ASSIGN, INCREASE, SCALE = range(8, 11)  # These and the next four take a number from the stack.
REQUIRE, SKIP_UNLESS, AT_LEAST, AT_MOST = range(11, 15)
TRUTH, CONSTANT, FLUENT, DURATION = range(15, 19)  # These put one there.
PLUS, MINUS, TIMES, OVER, LESS, NO_MORE, EQUAL, UNEQUAL = range(19, 27)  # These join two.
#: The arguments of CHOOSE. An action that reads its duration needs it settled at its start.
FLEXIBLE, SHORT, LONG = range(3)
_LONGEST = float(1 << 47)  # ticks, so that no sum overflows


def run(m: Moves, w: World, place: int, step: int) -> bool:
    """Whether the program gets to its end. A comparison leaves its gap in `stack[0]`."""
    top = waiting = 0
    low = high = 0.0
    first = place
    while True:
        operation, argument = m.code[place] & MASK, m.code[place] >> SHIFT
        place += 1
        good = True
        if operation == NEED:
            good = w.truth[argument] != 0
        elif operation == MAKE:
            w.effects[waiting] = m.code[place - 1]
            waiting += 1
        elif operation == COMMIT:
            good = commit(w, waiting)
            waiting = 0
        elif operation <= UNGUARD:
            w.guards[argument] += 1 if operation == GUARD else -1
            w.counters[SPOILT] = 1
        elif operation == LASTS:
            low, high = m.constants[argument], m.constants[argument + 1]
        elif operation == CHOOSE:
            good = choose(m, w, step, argument, low, high)
        elif operation >= PLUS:
            top -= 1
            w.stack[top] = joined(w, operation, w.stack[top], w.stack[top + 1])
        elif operation >= TRUTH:
            top += 1
            w.stack[top] = fetched(m, w, operation, argument, step)
        elif operation != STOP:
            number = w.stack[top]
            top -= 1
            good = number == number and (operation != REQUIRE or number != 0)
            if operation <= SCALE:
                w.effects[waiting], w.amounts[waiting] = m.code[place - 1], number
                waiting += 1
            elif operation == SKIP_UNLESS and number == 0:
                place += argument
            elif operation == AT_LEAST:
                low = max(low, number)
            elif operation == AT_MOST:
                high = min(high, number)
        if not good or operation == STOP:
            w.counters[WORK] += place - first
            return good


def fetched(m: Moves, w: World, operation: int, argument: int, step: int) -> float:
    if operation == TRUTH:
        return 1.0 if w.truth[argument] else 0.0
    if operation == CONSTANT:
        return m.constants[argument]
    return w.values[argument] if operation == FLUENT else w.duration[step]


def joined(w: World, operation: int, left: float, right: float) -> float:
    if operation <= MINUS:
        return left + right if operation == PLUS else left - right
    if operation <= OVER:
        return left * right if operation == TIMES else left / right if right else nan
    w.stack[0] = abs(left - right)
    if left != left or right != right:  # A comparison without a value is false.
        return 0.0
    same = w.stack[0] <= 1e-10 + 1e-13 * abs(left)
    if operation >= EQUAL:
        return 1.0 if same == (operation == EQUAL) else 0.0
    return 1.0 if (operation == NO_MORE if same else left < right) else 0.0


def commit(w: World, waiting: int) -> bool:
    """Carry out an event's effects, deletes first. Whether they spare the running actions."""
    w.counters[SPOILT] = 1
    good = True
    for place in range(waiting):
        operation, target = w.effects[place] & MASK, w.effects[place] >> SHIFT
        if operation != MAKE:
            amount, old = w.amounts[place], w.values[target]
            new = old + amount if operation == INCREASE else old * amount
            w.values[target] = amount if operation == ASSIGN else new
            good = good and abs(w.values[target]) < inf
        elif target & 1:
            w.truth[target], w.truth[target - 1] = 1, 0
    for place in range(waiting):
        target = w.effects[place] >> SHIFT
        if w.effects[place] & MASK == MAKE and not target & 1:
            w.truth[target], w.truth[target + 1] = 1, 0
    for place in range(waiting):
        target = w.effects[place] >> SHIFT
        if w.effects[place] & MASK == MAKE and w.guards[target ^ 1] and w.truth[target]:
            good = False
    return good


def choose(m: Moves, w: World, step: int, choice: int, low: float, high: float) -> bool:
    """Note how long the step may last. `happenings.py` makes the same choice exactly."""
    if high <= 0 or low > high * (1 + 1e-13) or low * m.rate > _LONGEST:
        return False
    if choice == SHORT:
        low = high = low if low > 0 else min(high / 2, m.usual)
    elif choice == LONG:
        low = high = high if high < inf else 4 * max(low, m.usual)
    w.duration[step] = low
    w.least[step] = max(1, int(min(low * m.rate, _LONGEST) + 0.5))
    w.most[step] = max(1, int(high * m.rate + 0.5)) if high * m.rate < _LONGEST else FOREVER
    return True
