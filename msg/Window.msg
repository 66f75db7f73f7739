# When a point is due, in the mission's unit after `start`.

string name
float64 opens
float64 closes  # infinite if nothing limits it
