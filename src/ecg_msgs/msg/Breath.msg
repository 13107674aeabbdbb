# One breath.

uint8 SOURCE_UNKNOWN=0
uint8 SOURCE_IMPEDANCE=1
uint8 SOURCE_ECG=2

std_msgs/Header header  # The end of inspiration.
float64 interval_s      # Since the breath before; NaN across a gap.
float64 relative_depth  # 1 is this driver's usual breath; NaN if unknown. Not litres.
bool deep               # Much deeper than usual, as a sigh or a yawn is.
uint8 source            # SOURCE_*.
