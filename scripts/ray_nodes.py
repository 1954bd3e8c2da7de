"""A real Ray cluster of several nodes on loopback, for the tests and the benchmark."""

import shutil
import signal
import subprocess
import sys
from contextlib import suppress

import psutil

from portfolio.workers.ray import loopback

_NODE = """
import sys
from portfolio.workers.ray.loopback import start_node
folder, cores, memory, head = sys.argv[1:]
print(start_node(folder, int(cores), int(memory), head or None).gcs_address, flush=True)
sys.stdin.read()
"""


class Nodes:
    """The first node is the head. A coordinator needs `credentials` in its environment."""

    def __init__(self) -> None:
        self.address = ""
        self.processes: list[subprocess.Popen[str]] = []
        self.folder = loopback.make_folder()
        self._environment = loopback.environment()
        self.credentials = {k: v for k, v in self._environment.items() if k.startswith("RAY_AUTH")}

    def add(self, cores: int, memory: int) -> psutil.Process:
        """Start a node. Returns the ancestor of all its processes."""
        process = subprocess.Popen(
            [sys.executable, "-c", _NODE, self.folder, str(cores), str(memory), self.address],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=self._environment,
            text=True,
            start_new_session=True,
        )
        self.processes.append(process)
        assert process.stdout is not None
        self.address = process.stdout.readline().strip()
        if not self.address:
            raise RuntimeError("the Ray node did not start")
        return psutil.Process(process.pid)

    def kill(self, node: psutil.Process) -> None:
        """End all of a node's processes at once, as a power cut would."""
        with suppress(psutil.NoSuchProcess):
            tree = [node, *node.children(recursive=True)]
            for number in (signal.SIGSTOP, signal.SIGKILL):
                for process in tree:
                    with suppress(psutil.NoSuchProcess):
                        process.send_signal(number)

    def close(self) -> None:
        for process in reversed(self.processes):
            if process.poll() is None:
                self.kill(psutil.Process(process.pid))
            process.communicate()
        shutil.rmtree(self.folder, ignore_errors=True)
