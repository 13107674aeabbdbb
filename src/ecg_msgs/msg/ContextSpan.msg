# A stretch of driving whose label is final.

uint8 CONTEXT_UNKNOWN=0
uint8 CONTEXT_IDLE=1
uint8 CONTEXT_STRAIGHT=2
uint8 CONTEXT_CURVE=3
uint8 CONTEXT_BUMP=4
uint8 CONTEXT_LANE_CHANGE=5

uint8 SIDE_UNKNOWN=0
uint8 SIDE_LEFT=1
uint8 SIDE_RIGHT=2

std_msgs/Header header       # Its start.
builtin_interfaces/Time end  # Its end.
uint8 context                # CONTEXT_*.
uint8 side                   # SIDE_*: of a lane change or a curve.
float64 latitude             # Degrees, at its middle; NaN if unknown.
float64 longitude            # Degrees, at its middle; NaN if unknown.
float64 speed_mps            # Its mean speed; NaN if unknown.
