"""What the monitor no longer uses."""

PATCHY_PACE = 0.5  # the least that a second of a patchy signal counted towards the hold
