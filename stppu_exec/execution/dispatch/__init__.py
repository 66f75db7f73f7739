"""When each point goes: the dispatchers and their windows."""
