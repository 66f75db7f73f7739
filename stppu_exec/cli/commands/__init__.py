"""The subcommands of `stppu`, one in each module."""
