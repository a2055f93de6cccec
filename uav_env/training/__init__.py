"""Experiments: evaluation, reproduction of the paper, training and the command line."""

from uav_env.config.folders import search_path

__path__ = search_path(__file__)

from uav_env.training.evaluation.evaluate import evaluate
from uav_env.training.evaluation.results import Results

__all__ = ["Results", "evaluate"]
