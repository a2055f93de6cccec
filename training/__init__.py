"""Experiments: evaluation, reproduction of the paper, training and the command line."""
