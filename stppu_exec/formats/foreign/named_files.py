"""Gives the mission reader its readers for the tables that a mission names."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from stppu_exec.formats.foreign.activity_tables import read_activity_table
from stppu_exec.formats.foreign.travel_tables import read_travel_table
from stppu_exec.formats.foreign.window_files import read_window_file
from stppu_exec.formats.mission.reader import Files


def files_in(folder: Path) -> Files:
    """The readers of window, activity and travel tables, with paths counted from `folder`."""
    return Files(
        partial(read_window_file, folder),
        partial(read_activity_table, folder),
        partial(read_travel_table, folder),
    )
