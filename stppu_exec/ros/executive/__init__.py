"""`stppu_executive`: starting, running and reporting one run at a time."""
