"""Settings of the no-fly zones."""

from uav_env.config.settings import Settings, setting


class ZoneSettings(Settings):
    file: str | None = setting(None, "no-fly zones: GeoJSON or ED-318")
