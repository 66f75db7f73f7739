import sys

from stppu_exec.cli.main import main

sys.exit(main())
