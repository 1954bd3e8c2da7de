"""Start a Ray node that talks to nothing beyond this machine.

`ray.init()` and `ray start` cannot be made to. Even with the dashboard and usage statistics off
they start an API server, which asks three clouds' metadata services where it is running. So this
builds on Ray's `Node`, and leaves that server out.
"""

import os
import secrets
import tempfile
from typing import Any, cast

from portfolio.errors import Unsupported
from portfolio.workers import interpreter

ADDRESS = "127.0.0.1"
#: For every process that imports Ray, which reads these on import.
QUIET = {
    # Otherwise Ray replaces a loopback address with the one it finds on the route to 8.8.8.8.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_AUTO_CONNECT": "0",  # which would start a Ray with the defaults
    # Under `uv run`, Ray would upload the working folder and start the actors through uv.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
_SYSTEM = {
    "enable_metrics_collection": False,
    "enable_worker_prestart": False,
    "prestart_worker_first_driver": False,
    "task_events_report_interval_ms": 0,
    "memory_monitor_refresh_ms": 0,  # It would kill the agent, where ours kills one worker.
    "worker_niceness": 0,
}
_OBJECT_STORE = 128 << 20  # Only tasks and chunks of proofs pass through it.
_LONGEST_TEMPORARY = 20  # Ray puts sockets deep inside, and their paths may have 107 bytes.


def environment() -> dict[str, str]:
    """For a new cluster's processes. The token keeps out this machine's other users."""
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("RAY_")}
    return {
        **inherited,
        **QUIET,
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        "PYTHONPATH": os.pathsep.join(interpreter.search_path()),
    }


def make_folder() -> str:
    short = len(tempfile.gettempdir()) <= _LONGEST_TEMPORARY
    return tempfile.mkdtemp(prefix="ray-", dir=None if short else "/tmp")


def start_node(folder: str, cores: int, memory: int, head: str | None = None) -> Any:
    """Start a head node, or one that joins `head`. This process must have `environment()`, and
    the node's processes die with the calling thread."""
    from ray._private import accelerators, ray_constants
    from ray._private.node import Node
    from ray._private.parameter import RayParams

    # These are Ray's internals. If they have moved, refuse, and do not start an open cluster.
    if getattr(ray_constants, "ENABLE_RAY_CLUSTER", True) or not hasattr(Node, "start_api_server"):
        raise Unsupported("this version of Ray cannot be confined to loopback")

    class Confined(Node):
        def start_api_server(self, **_: object) -> None:
            self._webui_url = None

    os.environ["TMPDIR"] = folder  # for the jobs' proofs
    # A count of zero stops the search for accelerators, which for TPUs asks a metadata service.
    kinds = accelerators.get_all_accelerator_resource_names()
    parameters = cast(Any, RayParams)(  # Its annotations are wrong.
        node_ip_address=ADDRESS,
        gcs_address=head,
        num_cpus=cores,
        num_gpus=0,
        resources={kind: 0 for kind in kinds if kind != "GPU"},
        memory=memory,
        object_store_memory=_OBJECT_STORE,
        temp_dir=folder,
        include_dashboard=False,
        include_log_monitor=False,
        no_monitor=True,
        _system_config=None if head else dict(_SYSTEM),
    )
    return Confined(parameters, head=head is None, shutdown_at_exit=False, spawn_reaper=True)
