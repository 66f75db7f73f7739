# A status with all that it has no fields for. Times are in the status's unit after `start`.

Status status

string[] wishes     # the requirements that have a preference
float64[] scores    # what each got; NaN until both of its points have happened
float64[] possible  # the top of its curve; once the run is over, the most that the durations left it
float64 average     # weighted, over the scores so far; once the run is over, over all, with 0 for NaN

bool held           # by the hold service
float64 held_until  # when the hard bounds make the next point go all the same; may be infinite

string safing  # "", "under way", "done", "failed", or "none" if it was due and the mission has none

string[] dropped      # activities that were skipped or shed
string[] news         # faults, holds, retries, drops, repairs, restarts and the safing, in order
float64[] news_times  # of each of those

bool dated         # the mission has an epoch
int64 epoch        # the date of `start`, in UTC nanoseconds since 1970
bool awaits_epoch  # the run is wanted, and that date is all that it waits for

bool estimated      # the mission has durations with distributions
float64 confidence  # that those stay within their bounds, which the promise and the guarantee count on; they are taken as independent
