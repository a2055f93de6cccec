"""The benchmark: frozen tasks, the built-in policies' rows on them, and the comparison with those."""
