# Breathing, each second. Unknown values are NaN.

uint8 SOURCE_UNKNOWN=0
uint8 SOURCE_IMPEDANCE=1
uint8 SOURCE_ECG=2

std_msgs/Header header               # The end of the second.
float64 breaths_per_min              # The breathing rate.
float64 relative_depth               # 1 is this driver's usual breath. Not litres.
float64 relative_minute_ventilation  # Usual breaths' worth of air a minute: rate times depth.
float64 variability                  # Standard deviation over mean of the recent breath intervals.
bool paused                          # The signal is good, and no breath has come for long.
float64 cardiac_rate_bpm             # The heart rate seen in the impedance.
float64 quality                      # 0 (useless) to 1.
uint8 source                         # SOURCE_*.
string reason                        # Why the rate is unknown; empty if it is known.
