# Something that the driver or the engineer must know now.

uint8 KIND_UNKNOWN=0
uint8 KIND_DROWSINESS=1
uint8 KIND_SIGNAL_LOST=2
uint8 KIND_HEART_RATE=3

uint8 CONTEXT_UNKNOWN=0
uint8 CONTEXT_IDLE=1
uint8 CONTEXT_STRAIGHT=2
uint8 CONTEXT_CURVE=3
uint8 CONTEXT_BUMP=4
uint8 CONTEXT_LANE_CHANGE=5

std_msgs/Header header  # When it was raised.
uint32 episode_id       # From 1; shared by an alert's repeats and rises.
uint8 kind              # KIND_*.
uint8 level             # 1 (advice) to 3 (stop now).
string[] reasons        # In plain words, with figures.
uint8 context           # CONTEXT_*: what the car was doing.
float64 latitude        # Degrees; NaN if unknown.
float64 longitude       # Degrees; NaN if unknown.
float64 speed_mps       # NaN if unknown.
