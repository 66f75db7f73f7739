"""From a selection of work, windows and orders to the plain mission that it stands for."""
