"""The ways in which a sensor may count, each with what brings it to ours. Ours comes first."""

import math

GRAVITY_MPS2 = 9.80665

# Factors.
SPEED = {
    "m/s": 1.0,
    "km/h": 1 / 3.6,
    "mph": 0.44704,
    "knots": 1852 / 3600,
    "cm/s": 0.01,
    "mm/s": 0.001,
}
ACCEL = {"m/s2": 1.0, "g": GRAVITY_MPS2, "mg": GRAVITY_MPS2 / 1000}
GYRO = {"rad/s": 1.0, "deg/s": math.radians(1)}
STEERING = {"deg": 1.0, "rad": math.degrees(1)}  # of the steering wheel
SIGN = {"normal": 1.0, "reversed": -1.0}

# A factor, and the degrees to add afterwards.
COURSE = {
    "deg": (1.0, 0.0),
    "rad": (math.degrees(1), 0.0),
    "deg_from_east": (-1.0, 90.0),
    "rad_from_east": (-math.degrees(1), 90.0),
    "deg_anticlockwise": (-1.0, 0.0),
    "deg_from_south": (1.0, 180.0),
    "none": (math.nan, math.nan),
}
