"""A report's tables as LaTeX, and its figures as PDF."""

import re
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure
from uav_env.training.evaluation.page import Cell, Part

from uav_env.formats.files import atomic_path, write_text

TABLES, FIGURES = "tables", "figures"
_SPECIAL = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "–": "--",
        "\n": " ",
    }
)


def write_table(folder: Path, name: str, part: Part) -> None:
    """As `tables/NAME.tex`: a `tabular` that needs the package booktabs."""
    cells: list[list[Cell]] = [[*part.header], *part.rows]
    header, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in cells)
    columns = "l" + "r" * (len(part.header) - 1)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
    write_text(folder / TABLES / f"{name}.tex", "\n".join([*lines, "\\end{tabular}\n"]), overwrite=True)


def write_figure(folder: Path, name: str, figure: Figure) -> None:
    """As `figures/NAME.pdf`, with TrueType fonts, since publishers refuse Type 3."""
    with atomic_path(folder / FIGURES / f"{name}.pdf", True) as draft, rc_context({"pdf.fonttype": 42}):
        figure.savefig(draft, format="pdf", metadata={"CreationDate": None})


def _latex(cell: Cell) -> str:
    """Text stays text. After the end of a row, a leading bracket or star would be read as its argument."""
    text = (cell if isinstance(cell, str) else " ".join(cell).strip()).translate(_SPECIAL)
    return re.sub(r"^(?=\s*[\[*])", "{}", re.sub(r"(?:^|(?<=[\[ ]))-(?=\d)", "$-$", text))
