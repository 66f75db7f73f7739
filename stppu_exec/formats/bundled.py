"""Finds the files that come with the package, however it was installed."""

from __future__ import annotations

from pathlib import Path
from xml.etree import ElementTree

_PACKAGE = Path(__file__).parents[1]


def bundled_path(name: str) -> Path:
    """A file or folder inside the installed package, or beside it in a checkout."""
    installed = _PACKAGE / name
    return installed if installed.exists() else _PACKAGE.parent / name


def bundled_missions() -> dict[str, Path]:
    """The file of each bundled example, by its name."""
    return {path.stem: path for path in sorted(bundled_path("config").glob("*.yaml"))}


def version() -> str:
    """This release's version, from package.xml."""
    return ElementTree.parse(bundled_path("package.xml")).findtext("version", "")
