# Beats found by another device, such as a chest strap, for runs with no waveform.
# Send one about every second, with or without beats: it vouches for the stretch that it covers.

std_msgs/Header header         # The start of the stretch.
builtin_interfaces/Time until  # Its end.
float64[] offsets_s            # Each beat's time after the start, in rising order.
