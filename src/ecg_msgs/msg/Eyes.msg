# The driver's eyes, each second. Unknown values are NaN.

uint8 VIEW_UNKNOWN=0
uint8 VIEW_SEEN=1
uint8 VIEW_NO_PICTURE=2
uint8 VIEW_NO_FACE=3
uint8 VIEW_DARK=4
uint8 VIEW_FROZEN=5
uint8 VIEW_COVERED=6
uint8 VIEW_TURNED_AWAY=7
uint8 VIEW_NEVER_OPEN=8

std_msgs/Header header    # The end of the second.
float64 seen_share        # The share of this second in which the eyes were seen.
uint8 view                # VIEW_*: seen for most of this second, or why not.
string reason             # Why the eyes or their figures are unknown; empty if all is known.

# This second alone. They are unknown while the eyes aren't seen, and until open has been learnt.
float64 opening           # The mean opening; 1 is this driver's open eye.
float64 closed_s          # For how long in all the eyes were shut.
float64 shut_s            # For how long they have now been shut without a break; 0 if open.
float64 longest_shut_s    # The greatest that shut_s was at any moment of this second.
uint32 closures           # How many closures ended.
float64 closures_s        # The sum of their durations.

# Over the window that the setting eyes_window_s gives, once enough of it has been seen.
float64 perclos           # The share of the seen time in which the eyes were shut.
float64 blink_duration_s  # The mean duration of a closure.
float64 blinks_per_min    # Closures in a minute of seen time.
