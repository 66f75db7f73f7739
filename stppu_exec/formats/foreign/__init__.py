"""Reads the networks, tables and reports of other tools, and writes GraphML."""
