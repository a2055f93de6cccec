"""Reproducing the paper's table and figures."""
