"""The observation as one vector."""

from uav_env.config.parts import Part


class Vector(Part):
    """One vector of numbers for each UAV."""
