"""The `stppu` command line."""
