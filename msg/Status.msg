# The executive's state, and its current or last run. Times are in `unit` after `start`.

uint8 WAITING=0
uint8 RUNNING=1
uint8 SUCCEEDED=2  # ran to the end, kept every requirement, and no activity failed
uint8 FAILED=3     # ran to the end without that, lost its clock or its journal, or cannot start
uint8 ABORTED=4    # cut short on request, or by the fault policy

uint8 state
string reason       # what it is waiting for, or what went wrong
float64 preference  # the score so far, which can only fall
float64 promise     # still reached, unless the remaining durations put it beyond anyone
float64 guarantee   # still reached whatever the remaining durations, within their bounds

string mission
string run
string unit
builtin_interfaces/Time stamp
float64 now

string[] running  # activities that have started and not ended
Window[] awaited  # observed points whose links are running
Window[] next     # the next points to be dispatched

string[] happened      # in order
float64[] times        # of each of those
float64[] preferences  # the score so far after each of those

string[] faults       # where the world left the mission's model
string[] warnings     # the latest ignored events, clock trouble and the like
string[] in_doubt     # commands that a crash may have kept from going out; they are not sent again
float64 max_lateness  # seconds from a command's being due to its being sent
