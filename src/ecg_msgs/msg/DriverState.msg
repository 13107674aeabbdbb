# The monitor's verdict, each second.

uint8 STATE_UNKNOWN=0
uint8 STATE_CALIBRATING=1
uint8 STATE_AWAKE=2
uint8 STATE_DROWSY=3

std_msgs/Header header  # The time that it holds for.
uint8 state             # STATE_*.
float64 score           # 0 (awake) to 1 (drowsy); NaN with no verdict.
string[] reasons        # In plain words, with figures.
float64 calibration     # How much of the baseline has been learnt, 0 to 1.
string driver_id        # Empty for an anonymous driver.
