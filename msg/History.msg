# Part of the history of the executive's current or last run.
# The messages that the topic keeps always add up to the whole of it.

string run    # as in Status
uint32 first  # the place of the first of these events in the run; 0 begins the history afresh
uint8[] plan  # as Plan.data, in each message whose `first` is 0

# In order, each as a JSON object. All have a `kind` and a time `at`, in nanoseconds after `start`.
# One that people are told of has a `sentence`. A later release may add kinds and keys.
string[] events
