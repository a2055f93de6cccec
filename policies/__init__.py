"""Another name for `uav_env.policies`, whose modules are in this folder."""

from uav_env.imports.aliases import alias

alias(__name__)
