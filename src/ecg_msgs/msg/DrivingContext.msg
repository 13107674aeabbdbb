# What the car is doing, each second.

uint8 CONTEXT_UNKNOWN=0
uint8 CONTEXT_IDLE=1
uint8 CONTEXT_STRAIGHT=2
uint8 CONTEXT_CURVE=3
uint8 CONTEXT_BUMP=4
uint8 CONTEXT_LANE_CHANGE=5

std_msgs/Header header  # The end of the second.
uint8 context           # CONTEXT_*: as far as is known now. A manoeuvre is known only once it is over.
bool shaken             # The car was being shaken in this second.
bool steered            # It was being steered in this second.
float64 monotony        # Of the last minutes, 0 (eventful) to 1; NaN if unknown.
float64 latitude        # Degrees; NaN if unknown.
float64 longitude       # Degrees; NaN if unknown.
float64 speed_mps       # NaN if unknown.
ContextSpan[] spans     # Stretches whose label has just become final. No two ever overlap.
