"""The self-contained HTML report, and the live page that shares its timeline."""
