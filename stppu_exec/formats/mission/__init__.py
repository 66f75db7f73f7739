"""The mission file: its syntax, its readers and its writer."""
