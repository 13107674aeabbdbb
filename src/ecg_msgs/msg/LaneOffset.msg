# One reading of the car's place in its lane, as from a lane camera. Send five a second or more.

std_msgs/Header header  # When it was measured.
float64 offset_m        # From the lane's centre, positive to the left; NaN while no lane is seen.
