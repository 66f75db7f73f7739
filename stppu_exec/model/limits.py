"""Sets the sizes beyond which a mission is refused at once, instead of exhausting the machine."""

MAX_POINTS = 10_000
MAX_CONSTRAINTS = 500_000
MAX_LEVELS = 1_001
MAX_VALUES = 20_000_000
MAX_NAME_LENGTH = 200
MAX_WEIGHT = 1_000_000
MAX_RETRIES = 1_000
MAX_OUTCOMES = 100
MAX_NESTING = 50
MAX_AMOUNT = 10**9
MAX_SAMPLES = 100_000
MAX_SIGMA = 3
# Of a mission with choices. Orders are looked for among all pairs of its activities.
MAX_CHOICE_ACTIVITIES = 1_000
MAX_SUPPLIES = 100
MAX_WINDOWS = 100_000
# Of one mover, whose table of times grows with their square.
MAX_PLACES = 500
MAX_RATE = 10**13
MAX_FILE_BYTES = 64 * 2**20
# A journal holds a plan for each repair.
MAX_JOURNAL_BYTES = 32 * MAX_FILE_BYTES
# Planning adds whole ticks in float64, which is exact below 2**53. No path is longer than the sum
# of all bounds, and no step adds more than four paths.
MAX_TOTAL_TICKS = 2**51
MAX_SPAN_NS = 100 * 365 * 86400 * 10**9


def too_many_places(mover: str, count: int) -> str | None:
    """The message that refuses a mover with `count` places, or None within the limit."""
    over = f"{mover} has more than {MAX_PLACES:,} places, which is the limit"
    return over if count > MAX_PLACES else None


def exceeded(
    *, points: int = 0, constraints: int = 0, levels: int = 0, choices: int = 0
) -> str | None:
    """The message that refuses a mission of this size, or None within the limits.

    `choices` counts the activities to choose among.
    """
    for what, count, most in (
        ("points", points, MAX_POINTS),
        ("constraints", constraints, MAX_CONSTRAINTS),
        ("preference levels", levels, MAX_LEVELS),
        ("activities to choose among", choices, MAX_CHOICE_ACTIVITIES),
    ):
        if count > most:
            return f"the mission has {count:,} {what}; the limit is {most:,}"
    return None
