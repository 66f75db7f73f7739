"""Where the bundled missions are, however the package was installed."""

from __future__ import annotations

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def config_folder() -> Path:
    """`config/` inside the installed package, or beside it in a checkout."""
    installed = _PACKAGE / "config"
    return installed if installed.is_dir() else _PACKAGE.parent / "config"


def bundled_missions() -> dict[str, Path]:
    return {path.stem: path for path in sorted(config_folder().glob("*.yaml"))}
