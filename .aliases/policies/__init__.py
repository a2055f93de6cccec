"""Another name for `uav_env.policies`, at the top of a wheel."""

from uav_env.imports.aliases import alias

alias(__name__)
