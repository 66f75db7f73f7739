"""Small missions that several tests share."""

STOP = {"publish": {"topic": "stop", "type": "std_msgs/msg/String", "message": {"data": "safe"}}}


def drive_then_image(drive=(0, 60), settle=(0, 60), image=0.1, **drive_keys):
    return {
        "activities": {
            "drive": {"duration": list(drive), "contingent": True, **drive_keys},
            "image": {"duration": image},
        },
        "constraints": [
            {"name": "settle", "from": "drive.end", "to": "image.start", "within": list(settle)}
        ],
    }


def in_a_row(count):
    """Short activities, each of which has to follow the last within half a second."""
    gap = {"within": [0, 0.5], "prefer": "short"}
    return {
        "activities": {f"a{n}": {"duration": [0.1, 0.5], "contingent": True} for n in range(count)},
        "constraints": [
            {"from": f"a{n}.end", "to": f"a{n + 1}.start", **gap} for n in range(count - 1)
        ],
    }
