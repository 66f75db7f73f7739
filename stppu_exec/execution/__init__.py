"""The dispatcher, fault policy and offline simulation. No I/O and no clocks."""
