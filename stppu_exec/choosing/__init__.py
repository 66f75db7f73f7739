"""From a mission with resources, stocks, windows and optional work to a plain one."""
