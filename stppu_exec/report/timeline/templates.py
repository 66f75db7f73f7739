"""Fills a page's template, and puts the page's script inside it."""

from __future__ import annotations

import base64
import hashlib
from pathlib import Path

import jinja2

from stppu_exec.formats.bundled import version
from stppu_exec.model.text import printable

_FOLDER = Path(__file__).parent
_SHARED = (
    "elements",
    "clock",
    "lines",
    "drawing",
    "cards",
    "gestures",
    "chart",
    "map",
    "tiles",
    "view",
)


def fill(template: str, main: str = "", **fields: object) -> str:
    """A whole page. It runs the shared scripts and then the one called `main`, or none at all."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER.parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    names = (*_SHARED, main) if main else ()
    script = "\n".join((_FOLDER / "scripts" / f"{name}.js").read_text("utf-8") for name in names)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = environment.get_template(template).render(
        version=version(), script_hash=script and f"'sha256-{digest}'", **fields
    )
    lines = (line if line.isprintable() else printable(line) for line in page.split("\n"))
    return "\n".join([*lines, script and f"<script>{script}</script>", "</body>", "</html>", ""])
