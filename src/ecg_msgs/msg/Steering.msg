# One reading of the steering wheel's angle. Send ten a second or more.

std_msgs/Header header  # When it was measured.
float64 angle_deg       # From straight ahead, positive to the left; NaN if unknown.
