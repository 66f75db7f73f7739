"""Turns a selection of work, windows and orders into the plain mission that it stands for."""
