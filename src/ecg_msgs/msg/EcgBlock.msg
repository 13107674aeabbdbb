# Consecutive, evenly spaced samples of one ECG lead.

uint8 SITE_UNKNOWN=0
uint8 SITE_WHEEL_WHEEL=1
uint8 SITE_WHEEL_SEAT=2
uint8 SITE_SEAT_SEAT=3
uint8 SITE_CHEST=4

uint8 LOSSES_UNKNOWN=0
uint8 LOSSES_COUNTED=1    # The wire format has a sample counter.
uint8 LOSSES_ESTIMATED=2  # It has none, so gaps are judged from arrival times.

# Bits of each sample's flags. With none set, nothing is known against the sample.
uint8 FLAG_UNKNOWN=0
uint8 FLAG_LEAD_OFF=1  # The board reports no contact.
uint8 FLAG_CLIPPED=2   # At the converter's rail.
uint8 FLAG_MISSING=4   # Never arrived; its value is NaN.

std_msgs/Header header           # The time of the first sample.
uint32 stream_id                 # Changes when the board or the node restarts.
uint64 first_index               # Counts the stream's samples, lost ones too: a jump is a gap.
float64 sample_period_s          # As fitted to the host's clock; it varies a little between blocks.
float64 nominal_rate_hz          # Constant within a stream: the rate to design filters for.
builtin_interfaces/Time arrival  # When the host received the last sample.
string unit                      # Such as "mV", "ohm" or "counts"; empty if unknown.
uint8 site                       # SITE_*: where the electrodes are.
uint8 losses                     # LOSSES_*: how far to trust the size of a gap.
float64[] samples                # In `unit`.
uint8[] flags                    # FLAG_* bits, one entry a sample.
