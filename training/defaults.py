"""Defaults that `--help` shows. This module must stay quick to import."""

DEFAULT_POLICY = "binary"
TRAINING_STEPS = 3_000_000
MAPPO_STEPS = 8_000_000
MAPPO2_STEPS = 750_000
