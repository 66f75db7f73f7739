"""The interactive timeline, and the page around it, which the report and the live page share."""
