"""Loading SciPy's assignment solver without the rest of `scipy.optimize`, whose import takes longer than a short episode."""

import sys
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import Any


@cache
def assignment_solver() -> Any:
    """`scipy.optimize.linear_sum_assignment`."""
    if "scipy.optimize" not in sys.modules and (scipy := find_spec("scipy")) and scipy.origin:
        spec = PathFinder.find_spec("_lsap", [str(Path(scipy.origin).with_name("optimize"))])
        if spec and spec.loader:  # another version may be laid out otherwise
            extension = module_from_spec(spec)
            spec.loader.exec_module(extension)
            if hasattr(extension, "linear_sum_assignment"):
                return extension.linear_sum_assignment
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment
