"""Another name for `uav_env.policies`, at the top of a wheel."""

from uav_env.config.aliases import alias

alias(__name__)
