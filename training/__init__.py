"""Experiments: evaluation, reproduction of the paper, training and the command line."""

from training.evaluation import evaluate
from training.results import Results

__all__ = ["Results", "evaluate"]
