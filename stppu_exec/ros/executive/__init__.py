"""`stppu_executive`: starts, runs and reports one run at a time."""
