# One closure of the eyes, however long. It is sent when it has ended.

std_msgs/Header header  # When the eyes closed.
float64 duration_s      # Until they opened again.
float64 least_opening   # At the deepest point; 1 is this driver's open eye.
bool cut_short          # Its start or its end wasn't seen, so it may have been longer.
