"""Adds branches and repeats to the missions of `support.mixing`."""

RESULT = {"field": "sequence.length"}


def with_branches(rng, document):
    """Changes the document. Some activities decide, and later ones depend on them."""
    activities, grouped = document["activities"], {n for g in document.get("one_of", ()) for n in g}
    offered = []
    for name, activity in activities.items():
        if offered and name not in grouped and rng.random() < 0.6:
            activity["if"] = rng.choice(offered)
            activity.pop("needs", None)
        if grouped & {name} and activity.get("needs"):
            del activity["needs"]
        is_estimate = isinstance(activity["duration"], dict)
        if (activity.get("contingent") or is_estimate) and rng.random() < 0.6:
            offered += [f"{name}.succeeded"] + [f"{name}.failed"] * 2 * (not is_estimate)
            if rng.random() < 0.6:
                activity["outcomes"] = {
                    word: {"expect": RESULT | {"equals": n}} if "action" in activity else {}
                    for n, word in enumerate(["wet", "dry"])
                }
                offered += [f"{name}.wet", f"{name}.dry"]
    return document


def with_laps(rng, document):
    """The document with a repeat, and the same with its laps written out for the checker."""
    look = {
        "duration": [1, 3],
        "contingent": True,
        "uses": {"radio": 1},
        "outcomes": ["wet", "dry"],
    }
    wipe = {"duration": 2, "uses": {"power": 1}, "if": f"look.{rng.choice(['wet', 'failed'])}"}
    look, every = look | {"retries": rng.randint(0, 1)}, rng.choice([15, 40])
    repeat = {
        "times": 2,
        "every": every,
        "within": "inf",
        "activities": {"look": look, "wipe": wipe},
    }
    laps = {}
    for lap in (1, 2):
        laps[f"look_{lap}"] = look | {"not_before": every * (lap - 1)}
        laps[f"wipe_{lap}"] = wipe | {"if": wipe["if"].replace("look", f"look_{lap}")}
    laps["look_2"]["after"] = ["look_1", "wipe_1"]
    flat = document | {"activities": document["activities"] | laps}
    return document | {"repeats": {"round": repeat}}, flat
