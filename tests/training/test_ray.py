"""A real two-node Ray cluster on loopback."""

import os
import secrets
import subprocess
import sys

import pytest
from helpers import ROOT

SCRIPT = ROOT / "tests" / "ray_cluster_run.py"


def test_a_cluster_that_loses_a_node_gives_the_serial_rows(tmp_path):
    pytest.importorskip("ray")
    # With clusters switched off, Ray takes 127.0.0.1 as the node's address and listens there alone.
    private = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_USAGE_STATS_ENABLED": "0"}
    private |= {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex()}  # or it writes one to ~/.ray
    done = subprocess.run(
        [sys.executable, SCRIPT, tmp_path],
        env=os.environ | private,
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    assert (tmp_path / "ray/episodes.csv").read_text() == (tmp_path / "serial/episodes.csv").read_text()
