"""Runs the `stppu` command, as `python -m stppu_exec`."""

import sys

from stppu_exec.cli.main import main

sys.exit(main())
