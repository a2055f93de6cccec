"""Actions, observations, rewards and metrics: functions that read the world and never change it."""
