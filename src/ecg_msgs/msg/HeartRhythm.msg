# What kind of rhythm the heart has, each second. A reason to check, never a diagnosis.

uint8 RHYTHM_UNKNOWN=0    # Too little signal to say.
uint8 RHYTHM_REGULAR=1    # Ectopic beats may be among the regular ones.
uint8 RHYTHM_IRREGULAR=2  # The intervals follow no pattern, as in atrial fibrillation.
uint8 RHYTHM_VERY_FAST=3  # Sustained, with complexes of any shape.
uint8 RHYTHM_NO_BEATS=4   # For 6 s, on a quiet lead that is in contact, or is otherwise unchanged.
uint8 RHYTHM_QUIET=5      # The same on a lead whose noise, hum or level has changed: perhaps a lifted hand.

std_msgs/Header header  # The end of the second.
uint8 rhythm            # RHYTHM_*.
float64 rate_bpm        # Of a very fast rhythm; otherwise NaN.
string reason           # What was seen, in words; empty if the rhythm is regular.
