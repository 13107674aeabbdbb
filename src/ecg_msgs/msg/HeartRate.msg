# The heart rate, each second.

std_msgs/Header header  # The end of the second.
float64 heart_rate_bpm  # NaN if unknown.
string reason           # Why it is unknown; empty if it is known.
uint64 beat_count       # Beats published up to the stamp. A reader that has them all has missed none.
