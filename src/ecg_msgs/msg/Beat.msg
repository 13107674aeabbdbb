# One heart beat.

uint8 LEAD_UNKNOWN=0
uint8 LEAD_WHEEL=1     # ecg/raw
uint8 LEAD_SEAT=2      # ecg_seat/raw
uint8 LEAD_EXTERNAL=3  # beat_times

std_msgs/Header header  # The time of the R peak.
uint64 index            # Counts the beats that this node has published, from 0.
float64 interval_ms     # Since the beat before; NaN across a gap or a change of lead.
float64 confidence      # 0 to 1.
bool trusted            # Sure enough to use for heart rate.
bool normal             # The interval joins two trusted beats of normal rhythm: fit for HRV.
float64 amplitude       # Of the R peak in ecg/filtered, in its unit; NaN if unknown.
uint8 lead              # LEAD_*: where it was found.
float64 snr_db          # Its amplitude over the isoelectric noise before it; NaN if unknown.
