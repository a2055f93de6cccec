"""Run by test_ray.py in a process of its own, so that Ray starts with the environment that it sets."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
from helpers import COMMAND, ROOT
from ray._private.node import Node
from ray.cluster_utils import Cluster

POLICY = """
import os, pathlib, time
import numpy as np

class Slow:
    def __init__(self, notes, gain):
        self.gain = float(pathlib.Path(gain).read_text())
        self.notes = pathlib.Path(notes)
    def reset(self, scenario, seed):
        assert os.getcwd() == os.environ.get("CALLER") or not os.path.exists(scenario.users.trace)
        (self.notes / f"{os.getppid()} {seed}").touch()
        time.sleep(300 if os.environ.get("DOOMED") else 0.2)
    def act(self, observations, view):
        from training.speeds import SHARE
        return np.full((len(observations), 2), SHARE * self.gain)
"""

folder = Path(sys.argv[1]).resolve()
notes = folder / "notes"  # which node began which episode
notes.mkdir()
(folder / "policies.py").write_text(POLICY)
(folder / "gain.txt").write_text("2")
(folder / "training").mkdir()
(folder / "training/__init__.py").touch()
(folder / "training/speeds.py").write_text("SHARE = 0.1")
(folder / "walk.movements").write_text("0 0 0 900 500 0\n0 400 0\n0 900 900\n")
command = [
    COMMAND,
    "evaluate",
    "--policy",
    f"policies.py:Slow,notes={notes},gain=gain.txt",
    "binary",
    "--users",
    "walk.movements",
    "--episodes",
    "14",
]
shutil.copy(ROOT / "examples/own_mobility.py", folder)
own_part = [COMMAND, "evaluate", "--policy", "rwp", "--scenario", "tiny", "--episodes", "1"]
own_part += ["--set", "users.model=own_mobility.py:Commute"]
node = {"num_cpus": 1, "node_ip_address": "127.0.0.1", "object_store_memory": 10**8}
# Ray's API server asks cloud metadata addresses where it runs, even with usage reporting off. We need none of it.
assert hasattr(Node, "start_api_server")
Node.start_api_server = lambda *arguments, **options: None
cluster = Cluster(initialize_head=True, head_node_args={**node, "include_dashboard": False})
try:
    os.environ["DOOMED"] = "1"  # its worker hangs in mid-episode, until the node is killed
    doomed = cluster.add_node(**node)
    del os.environ["DOOMED"]
    raylet = doomed.all_processes["raylet"][0].process.pid
    run = subprocess.Popen([*command, "--ray", cluster.address, "--out", "ray"], cwd=folder)
    while run.poll() is None and not list(notes.glob(f"{raylet} *")):
        time.sleep(0.02)
    assert run.poll() is None, "the run ended before the second node had worked"
    sockets = [
        socket for child in psutil.Process().children(recursive=True) for socket in child.net_connections()
    ]
    listening = {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"}
    assert listening and listening <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}, listening
    cluster.remove_node(doomed, allow_graceful=False)
    assert run.wait(300) == 0
    assert len(list(notes.iterdir())) > 14, "no episode was cut short and run again"
    subprocess.run([*own_part, "--ray", cluster.address, "--out", "ray_part"], cwd=folder, check=True)
finally:
    cluster.shutdown()
subprocess.run(
    [*command, "--jobs", "1", "--out", "serial"],
    cwd=folder,
    env=os.environ | {"CALLER": str(folder)},
    check=True,
)
