"""Strong, dynamic and weak controllability, with preferences."""
