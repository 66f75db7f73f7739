"""Sizes beyond which a mission is refused at once instead of exhausting the machine."""

MAX_POINTS = 10_000
MAX_CONSTRAINTS = 500_000
MAX_LEVELS = 1_001
MAX_FILE_BYTES = 64 * 2**20
# Planning adds whole ticks in float64, which is exact below 2**53. No path is longer than the sum
# of all bounds, and no step adds more than four paths.
MAX_TOTAL_TICKS = 2**51
