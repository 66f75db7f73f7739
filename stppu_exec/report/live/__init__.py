"""The page that follows a running executive."""
