"""Networks, cuts, consistency, the three controllabilities and explanations."""
