# Heart rate variability, from trusted, normal, consecutive beats. Unknown values are NaN.

std_msgs/Header header     # The end of the windows.
float64 window_s           # Of the next four figures.
float64 coverage           # The share of that window that usable intervals cover, 0 to 1.
float64 mean_interval_ms   # The mean of the intervals.
float64 sdnn_ms            # Their standard deviation.
float64 rmssd_ms           # The root mean square of successive differences.
float64 pnn50_percent      # The share of successive differences above 50 ms.
float64 sd20_ms            # Gromer's standard deviation of the last 20 intervals.
float64 spectral_window_s  # Of the next three figures.
float64 spectral_coverage  # The share of that window that usable intervals cover, 0 to 1.
float64 lf_ms2             # Power from 0.04 to 0.15 Hz.
float64 hf_ms2             # Power from 0.15 to 0.4 Hz.
float64 lf_hf              # Their ratio.
string reason              # Why figures are unknown; empty if all are known.
