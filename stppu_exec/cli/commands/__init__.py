"""Holds the subcommands of `stppu`, one in each module."""
