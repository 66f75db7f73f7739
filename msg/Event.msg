# An observed point happened. Only the name is needed.

string name
builtin_interfaces/Time stamp  # when it happened; zero means on arrival
string run                     # optional: Dispatch.run, so that another run cannot take it as its own
