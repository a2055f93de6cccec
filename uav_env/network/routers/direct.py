"""Direct delivery."""

from uav_env.config.parts import Part


class Direct(Part):
    """Hand a message only to its destination."""
