"""Offers the `stppu` command line."""
