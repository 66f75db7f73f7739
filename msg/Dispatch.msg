# Do this point now. Every run begins with the point `start`.

string name
builtin_interfaces/Time stamp  # when it was sent; for `start`, mission zero
string run                     # the same throughout one run, and different for every run
string digest                  # Plan.digest of the mission
