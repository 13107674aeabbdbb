# How good the ECG was, each second.

uint8 CONDITION_UNKNOWN=0
uint8 CONDITION_GOOD=1
uint8 CONDITION_HANDS_OFF=2
uint8 CONDITION_CLIPPED=3
uint8 CONDITION_NOISY=4
uint8 CONDITION_MISSING=5

uint8 LEAD_UNKNOWN=0
uint8 LEAD_WHEEL=1
uint8 LEAD_SEAT=2
uint8 LEAD_EXTERNAL=3

std_msgs/Header header  # The end of the second.
float64 quality         # 0 (useless) to 1.
uint8 condition         # CONDITION_*: good, or why not.
float64 snr_db          # R amplitude over isoelectric noise, as Choi defines it; NaN if unknown.
uint8 lead              # LEAD_*: the one being followed.
