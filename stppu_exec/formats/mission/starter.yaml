# yaml-language-server: $schema=mission.schema.json
stppu: 1                    # the file format
name: starter
unit: s                     # of bare numbers; 90s, 1.5min, 250ms and 1:30 work anywhere

# Each activity makes two points, NAME.start and NAME.end. `start` is time zero.
activities:
  drive:
    duration: [4, 8]        # at least 4 s and at most 8 s
    contingent: true        # the world decides how long it takes, and the robot reports the end
  image:
    duration: [1, 4]        # not contingent, so the executive decides when it ends
    after: [drive]
    prefer: long            # from 0 at the shortest to 1 at the longest

# Each constraint bounds `to` minus `from`. `within` is hard, and `prefer` says what is liked.
constraints:
  - name: let-the-dust-settle
    from: drive.end
    to: image.start
    within: [0, 5]
    prefer: {0.5: [0, 5], 1.0: [2, 3]}
  - name: done-in-time
    from: start
    to: image.end
    within: [0, 13]
