"""From a template to a whole page, with its scripts inside it."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import jinja2

from stppu_exec.formats.bundled import version
from stppu_exec.model.text import printable

NO_PLOTLY = (
    "The timeline needs Plotly, which is not installed. "
    "Run pip install plotly, or install python3-plotly."
)
_FOLDER = Path(__file__).parent
_TIMELINE = ("clock.js", "drawing.js", "details.js", "timeline.js")


@cache
def timeline_scripts(main: str) -> tuple[str, ...]:
    """Plotly, from its installed package, and then ours. None at all without Plotly."""
    try:
        from plotly.offline import get_plotlyjs  # noqa: PLC0415

        library = get_plotlyjs()
    except (ImportError, OSError):
        return ()
    # A browser hashes a script after it has made its line ends alike.
    library = library.replace("\r\n", "\n").replace("</script", r"<\/script")
    ours = [(_FOLDER / "scripts" / name).read_text("utf-8") for name in (*_TIMELINE, main)]
    return library, "\n".join(ours)


def fill(template: str, scripts: Sequence[str] = (), **fields: object) -> str:
    """The page lets no script run but these."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER.parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template(template).render(
        version=version(),
        scripts=bool(scripts),
        script_hashes=" ".join(map(_hash, scripts)),
        no_plotly=NO_PLOTLY,
        **fields,
    )
    tags = "".join(f"<script>{script}</script>\n" for script in scripts)
    return f"{printable(page)}\n{tags}</body>\n</html>\n"


def _hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
