"""A Ray cluster on the loopback address, with each node in a process group of its own.

`ray start` will not do: it looks for a public address, and a head reports to Ray's servers even
with usage statistics off.
"""

import os
import secrets
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import sparring
from sparring.core.system.processes import Guarded
from sparring.core.system.threads import environment
from sparring.runtime.workers.ray_session import LOOPBACK, offline_environment, tamed

_QUICK_TO_NOTICE_DEATH = {
    "health_check_initial_delay_ms": 0,
    "health_check_period_ms": 500,
    "health_check_failure_threshold": 3,
}


class Cluster:
    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        self.address = ""

    def add_node(self, cpus, first_on_path=None):
        """Start a node, the first being the head. `kill()` on the result ends all its processes."""
        path = [first_on_path, Path(__file__).parents[1], Path(sparring.__file__).parents[1]]
        path = {"PYTHONPATH": os.pathsep.join(str(entry) for entry in path if entry)}
        node = Guarded(
            [sys.executable, "-m", "support.ray_cluster", self._folder, str(cpus), self.address],
            stdout=subprocess.PIPE,
            env=os.environ | offline_environment() | path,
            text=True,
        )
        self._stack.callback(node.kill)
        with node.program.stdout as output:
            self.address = output.readline().strip()
        assert self.address.startswith(f"{LOOPBACK}:")
        return node


@contextmanager
def loopback_cluster():
    """A cluster with no nodes yet, whose token this process and its children have."""
    with ExitStack() as stack:
        # Sockets go in this folder, and their paths must be short.
        folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        stack.enter_context(environment({"RAY_AUTH_TOKEN": secrets.token_hex(32)}))
        yield Cluster(folder, stack)


def _be_a_node(folder, cpus, head_address):
    import signal

    from ray._private.node import Node
    from ray._private.parameter import RayParams

    head = not head_address
    settings = RayParams(
        node_ip_address=LOOPBACK,
        gcs_address=head_address or None,
        include_dashboard=False,
        num_cpus=int(cpus),
        num_gpus=0,
        object_store_memory=100 * 2**20,
        temp_dir=folder,
        _system_config=_QUICK_TO_NOTICE_DEATH if head else None,
    )
    with tamed():
        node = Node(settings, head=head, spawn_reaper=False, ray_init_cluster=head)
        print(node.gcs_address, flush=True)
        signal.pause()


if __name__ == "__main__":
    _be_a_node(*sys.argv[1:])
