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
