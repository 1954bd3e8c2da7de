"""The call `Advance`. The daemon answers it in a process of its own, as reading a task may take
any amount of time and memory."""

import asyncio
import sys
from contextlib import suppress

from portfolio.errors import InputError, PortfolioError, Unsupported, UsageError
from portfolio.rpc.messages import advance_arguments, situation_message, text
from portfolio.v1 import planner_pb2 as pb
from portfolio.workers import interpreter

_SECONDS, _MEMORY = 60, 2 << 30
#: By the exit codes with which the process reports them.
_ERRORS = {31: InputError, 34: Unsupported, 36: UsageError}
_TOO_LARGE = "the task is too large for the daemon to advance: use `portfolio advance`"


async def advance_apart(request: pb.AdvanceRequest) -> pb.AdvanceResponse:
    pipe = asyncio.subprocess.PIPE
    command = interpreter.command(__name__, "answer")
    process = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe)
    try:
        async with asyncio.timeout(_SECONDS):
            output, _ = await process.communicate(request.SerializeToString())
    except TimeoutError:
        raise Unsupported(_TOO_LARGE) from None
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        await process.wait()
    if process.returncode in _ERRORS:
        raise _ERRORS[process.returncode](output.decode())
    if process.returncode:
        raise RuntimeError(f"the process that advances a task ended with {process.returncode}")
    return pb.AdvanceResponse.FromString(output)


def answer() -> None:
    """From a request on standard input to a response, or an error's message, on standard output."""
    import resource

    from portfolio.situation import advance

    # The limit on CPU time ends it even if the daemon is gone.
    for kind, most in (resource.RLIMIT_CPU, _SECONDS), (resource.RLIMIT_DATA, _MEMORY):
        with suppress(ValueError):  # The daemon's own limit is lower.
            resource.setrlimit(kind, (most, most))
    request = pb.AdvanceRequest.FromString(sys.stdin.buffer.read())
    try:
        try:
            situation = advance(**advance_arguments(request))
        except MemoryError:
            raise Unsupported(_TOO_LARGE) from None
    except PortfolioError as error:
        sys.stdout.buffer.write(text(str(error)).encode())
        sys.exit(next((code for code, kind in _ERRORS.items() if isinstance(error, kind)), 1))
    sys.stdout.buffer.write(situation_message(situation).SerializeToString())
