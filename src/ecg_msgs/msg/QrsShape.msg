# The shape of the driver's usual complex.

uint8 LEAD_UNKNOWN=0
uint8 LEAD_WHEEL=1
uint8 LEAD_SEAT=2
uint8 LEAD_EXTERNAL=3

std_msgs/Header header  # The end of the stretch whose beats made it. Stretches don't overlap.
float64[] shape         # Their median around the R peak, every 8 ms, with mean 0 and length 1.
uint8 lead              # LEAD_*: only shapes of one lead compare.
