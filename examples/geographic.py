"""A geographic router, which reads where the nodes are and how they move.

uav-env run --set dtn.link=wifi --set dtn.router=examples/geographic.py:Geographic
"""

import math

import uav_env


class Geographic(uav_env.Router):
    """Copy a message to a contact whose course passes nearer to the recipient. Everyone knows where that is."""

    class Options(uav_env.Settings):
        ahead_s: float = uav_env.setting(120.0, "how far a node's course is followed", ge=0)

    def offers(self, net, node, other, slot):
        return self.miss_m(net, other, slot) < self.miss_m(net, node, slot)

    def miss_m(self, net, node, slot):
        """How near the node gets to a recipient, if it keeps its velocity."""
        x, y, _ = net.position_m(node)
        east, north, _ = net.velocity_m_s(node)
        least = math.inf
        for recipient in net.recipients(slot):
            to_x, to_y, _ = net.position_m(recipient)
            if net.is_for(recipient, slot) and not math.isnan(to_x):
                time_s = ((to_x - x) * east + (to_y - y) * north) / max(east**2 + north**2, 1e-9)
                time_s = min(max(time_s, 0.0), self.options.ahead_s)
                least = min(least, math.hypot(x + east * time_s - to_x, y + north * time_s - to_y))
        return least


if __name__ == "__main__":
    env = uav_env.parallel_env("tiny", {"dtn.link": "wifi", "dtn.router": Geographic})
    result = uav_env.run_episode(env, uav_env.policies.make("rwp"))
    print(f"score {result.score:.3f}, with {result.relayed} transfers")
