"""Another name for `uav_env.training`, at the top of a wheel."""

from uav_env.imports.aliases import alias

alias(__name__)
