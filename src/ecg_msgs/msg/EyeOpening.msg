# How far the driver's eyes are open in one picture. Send 15 to 60 a second.
# Another eye tracker need only fill in the header and the opening.

uint8 VIEW_UNKNOWN=0
uint8 VIEW_SEEN=1
uint8 VIEW_NO_PICTURE=2
uint8 VIEW_NO_FACE=3
uint8 VIEW_DARK=4
uint8 VIEW_FROZEN=5
uint8 VIEW_COVERED=6
uint8 VIEW_TURNED_AWAY=7
uint8 VIEW_NEVER_OPEN=8

std_msgs/Header header  # When the picture was taken.
float64 opening         # On any scale that grows from about 0 as the eyes open; NaN if not seen.
uint8 view              # VIEW_*: seen, or why not.
float64 head_yaw_deg    # From facing the camera, positive to the driver's left; NaN if unknown.
float64 head_pitch_deg  # From facing the camera, positive upwards; NaN if unknown.
float64 head_roll_deg   # Positive when the head leans clockwise in the picture; NaN if unknown.
float64 face_x          # The face's centre, from 0 (the picture's left edge) to 1; NaN if unknown.
float64 face_y          # The face's centre, from 0 (the picture's top edge) to 1; NaN if unknown.
float64 face_width      # As a share of the picture's width; NaN or 0 if unknown.
float64 face_height     # As a share of the picture's height; NaN or 0 if unknown.
