# Whom the monitor is watching, and what it assumes. Sent on a change, and at least every 10 s.

std_msgs/Header header     # From when it holds.
string driver_id           # Empty for an anonymous driver.
bool driver_changed        # Somebody else drove before, in this run or in one that has just ended.
string previous_driver_id  # Who that was; empty if they were anonymous.
uint32 first_episode_id    # Alerts with a lower id were an earlier driver's, and have ended.
float64 profile_age_s      # Since the profile last learnt from an earlier drive; NaN if unknown.
uint32 profile_drives      # How many earlier drives the profile remembers.
float64 usual_low_bpm      # The lowest baseline heart rate of those drives; NaN with none.
float64 usual_high_bpm     # The highest.
float64 baseline_bpm       # This drive's baseline heart rate; NaN until it is learnt.
float64 baseline_age_s     # Since that baseline was learnt; NaN until then.
string slept               # The last sleep in local time, as "23:00-07:00".
bool sleep_assumed         # Nobody gave `slept`, so it is an ordinary night.
string sensitivity         # "low", "normal" or "high".
string[] notices           # For the page, in plain words: a damaged profile, a new driver, an unusual day.
