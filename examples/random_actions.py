"""The PettingZoo loop, with random actions."""

import uav_env

env = uav_env.parallel_env("paper-slaw", overrides={"duration_s": 3600})
observations, infos = env.reset(seed=0)
while env.agents:
    actions = {agent: env.action_space(agent).sample() for agent in env.agents}
    observations, rewards, terminated, truncated, infos = env.step(actions)
print(f"score {env.result().score:.3f}")
