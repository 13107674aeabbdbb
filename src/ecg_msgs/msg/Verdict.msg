# What the driver's state rests on, and how far it can be trusted. Sent with each `driver_state`.

uint8 STATE_UNKNOWN=0
uint8 STATE_CALIBRATING=1
uint8 STATE_AWAKE=2
uint8 STATE_DROWSY=3

std_msgs/Header header  # The time that it holds for.
uint8 state             # STATE_*, as on `driver_state`.
string summary          # For a display: "awake", "awake (weak: heart only)", "signs of drowsiness", ...
string[] rests_on       # The sources behind it, such as "eyes" and "heart"; empty with no verdict.
bool weak               # The state is awake, but on the heart alone, which misses most sleepy drivers.
bool building           # The state isn't drowsy yet, but signs of drowsiness are building up.
float64 eyes            # The eyes' share of the total on `drowsiness_evidence`; NaN without them.
uint8 alert_level       # The highest level of the alerts whose cause still holds; 0 if there is none.
