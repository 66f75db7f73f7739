"""The view of a run that the report and the live page share: its data, markup and scripts."""
