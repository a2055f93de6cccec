"""Another name for `uav_env.training`, whose modules are in this folder."""

from uav_env.imports.aliases import alias

alias(__name__)
