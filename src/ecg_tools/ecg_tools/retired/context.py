"""Limits of the checks that the context stage made before ecg_common.streams did."""

import math

from ecg_common.streams.motion import LIMITS

MAX_ACCEL_MPS2 = LIMITS["accel"]
MAX_TURN_RATE_RAD_S = LIMITS["gyro"]
SENSE_BLOCK_S = 4
MIN_SENSE_BLOCKS = 5
MIN_SENSE_SPREAD_RAD_S = math.radians(0.3)
MIN_SENSE_CORRELATION = 0.8
