# One sample of a waveform, for viewers that can't plot blocks.

std_msgs/Header header  # The sample's time.
float64 value           # NaN where it is missing.
bool valid              # Plots skip NaN, so a gap shows only here.
