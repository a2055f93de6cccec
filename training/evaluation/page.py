"""Self-contained HTML pages. All text is escaped."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment
from uav_env.training.evaluation.terminal import Cell

from uav_env.formats.files import write_text

_TEMPLATE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{{ title }}</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #14161a; max-width: 1400px; margin: 2em auto; padding: 0 1em }
h2 { margin-top: 2em; border-bottom: 1px solid #cdd0d6; overflow-wrap: anywhere }
h3 { margin-bottom: .3em } p { margin: .4em 0; max-width: 75ch } img { max-width: min(100%, 1100px); margin-top: 1em }
.scroll, pre { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3em .7em; text-align: right; vertical-align: top; white-space: nowrap;
         border-bottom: 1px solid #e4e6ea }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
small { display: block; color: #5b606a } .alarm { border-left: 4px solid #d55e00; padding-left: 1em }
</style></head><body>
<h1>{{ title }}</h1>
{% for part in parts %}<section{% if part.alarm %} class="alarm"{% endif %}>
{% if part.heading %}<h{{ part.level }}>{{ part.heading }}</h{{ part.level }}>{% endif %}
{% if part.text %}<p>{{ part.text }}</p>{% endif %}
{% if part.rows %}<div class="scroll"><table><tr>{% for name in part.header %}<th>{{ name }}</th>{% endfor %}</tr>
{% for row in part.rows %}<tr>{% for cell in row %}<td>{% if cell is string %}{{ cell }}
{%- elif cell.address is defined %}<a href="{{ cell.address | urlencode }}">{{ cell.text }}</a>{% else %}{{ cell[0] }}
<small>{{ cell[1] }}</small>{% endif %}</td>{% endfor %}</tr>
{% endfor %}</table></div>{% endif %}
{% if part.image %}<img src="{{ part.image }}" alt="{{ part.alt or part.heading }}">{% endif %}
{% if part.details %}<details><summary>Details</summary><pre>{{ part.details }}</pre></details>{% endif %}
</section>{% endfor %}
</body></html>
"""


class Link(NamedTuple):
    """A table's cell that leads to a file beside the page."""

    text: str
    address: str


@dataclass
class Part:
    """A section of a page: any of a heading, text, a table, a picture and details."""

    heading: str = ""
    text: str = ""
    header: list[str] = field(default_factory=list)
    rows: list[list[Cell]] = field(default_factory=list)
    image: str = ""  # a data URL
    alt: str = ""
    details: str = ""
    level: int = 2
    alarm: bool = False


def how_made(manifest: dict[str, Any]) -> Part:
    """The last section of a report: the versions, and the whole manifest."""
    versions = ", ".join(f"{name} {version}" for name, version in manifest["versions"].items())
    return Part("How this was made", versions, details=json.dumps(manifest, indent=1, ensure_ascii=False))


def write_page(path: Path, title: str, parts: list[Part]) -> None:
    """Write the parts as one file, over any earlier one."""
    write_text(
        path,
        Environment(autoescape=True).from_string(_TEMPLATE).render(title=title, parts=parts),
        overwrite=True,
    )
