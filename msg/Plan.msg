# What the planner proved for a mission. `data` is all that an executive needs; the rest is for people.

string mission     # its name
string digest      # SHA-256 of the mission's meaning, in hex
bool controllable  # if false, there is no data, and `reason` says why
string reason
string strategy    # "dynamic" or "strong"
float64 alpha      # every run reaches alpha, or else the best that its durations allow
bool optimal       # every run reaches the best that its durations allow
bool exact         # if false, alpha is a lower bound
float64 floor      # no run scores lower
uint8[] data       # the bytes of a plan file
