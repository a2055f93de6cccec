"""First contact routing (Jain, Fall and Patra 2004), as a router of one's own.

uav-env run --set dtn.router=examples/first_contact.py:FirstContact
"""

import numpy as np

import uav_env


class FirstContact(uav_env.Router):
    """There is one copy of a message. It is handed to any contact that it has not visited yet."""

    def setup(self, nodes, slots):
        self.visited = np.zeros((slots, nodes), bool)

    def created(self, net, node, slot):
        self.visited[slot, :] = False
        self.visited[slot, node] = True

    def offers(self, net, node, other, slot):
        return not self.visited[slot, other]

    def handed_over(self, net, sender, receiver, slot):
        self.visited[slot, receiver] = True
        net.delete(sender, slot)


if __name__ == "__main__":
    env = uav_env.parallel_env("tiny", {"dtn.router": FirstContact})
    print(f"score {uav_env.run_episode(env, uav_env.policies.make('rwp')).score:.3f}")
