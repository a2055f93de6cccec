"""Compare the shipped model with the paper's planner, on the same users and messages."""

import numpy as np

from uav_env import training

results = training.evaluate(["ppo", "binary"], scenarios=["paper-slaw"], episodes=3, out="comparison")
for name in ("ppo", "binary"):
    print(f"{name}: score {np.mean([row['score'] for row in results.rows() if row['policy'] == name]):.3f}")
print("The paired differences are in comparison/report.html")
