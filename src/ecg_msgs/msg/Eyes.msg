# The driver's eyes, each second. Unknown values are NaN.

uint8 VIEW_UNKNOWN=0
uint8 VIEW_SEEN=1
uint8 VIEW_NO_PICTURE=2
uint8 VIEW_NO_FACE=3
uint8 VIEW_DARK=4
uint8 VIEW_FROZEN=5
uint8 VIEW_COVERED=6
uint8 VIEW_TURNED_AWAY=7

std_msgs/Header header    # The end of the second.
float64 seen_share        # The share of this second in which the eyes were seen.
float64 opening           # Their mean opening in this second; 1 is this driver's open eye.
float64 shut_s            # The longest that they had been shut, at any moment of this second.
bool shut                 # They are still shut as the second ends.
float64 window_seen_s     # For how long they were seen in the window of the next three figures.
float64 perclos           # The share of that time in which they were shut.
float64 blink_duration_s  # The mean length of the closures in the window.
float64 blinks_per_min    # Closures in a minute of that time.
uint8 view                # VIEW_*: seen for most of this second, or why not.
string reason             # Why the eyes or their figures are unknown; empty if all is known.
