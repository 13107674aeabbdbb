# Every setting of the graph, at its default. Written by `make docs`.
# To change some, copy this file, or just those lines, and pass it as params_file:=FILE.

/**/board:
  ros__parameters:
    # The board's serial port, such as /dev/ttyACM0.
    port: ""
    # The wire format; auto recognises it from the bytes. One of auto, wheelbeat, protocentral,
    # olimex, text.
    protocol: "auto"
    # The baud rate; 0 tries the usual ones. A whole number from 0 to 4000000.
    baud: 0
    # The rate that the board should have; 0 takes the format's, or measures it. A number from 0 to
    # 4000.
    sample_rate_hz: 0.0
    # Whether sample times come from the sample count or, for a sketch with no timer, from arrival;
    # auto tells by itself. One of auto, count, arrival.
    timing: "auto"
    # What the columns of text lines or the inputs of Olimex shields hold, such as
    # skip,ecg,impedance.
    channels: ""
    # For text lines of raw counts, the converter's bits, to mark clipping. A whole number from 0 to
    # 32.
    adc_bits: 0
    # This is a second board: publish only its impedance.
    impedance_only: false
    # Turn this off if a second board gives impedance.
    publish_impedance: true
    # This is a second board: its ECG is the reference lead.
    reference_only: false
    # Turn this off if a second board gives the reference.
    publish_reference: true
    # Where the first ECG lead's electrodes are. One of wheel_wheel, wheel_seat, seat_seat, chest,
    # unknown.
    ecg_site: "wheel_wheel"
    # Where the impedance electrodes are. One of wheel_wheel, wheel_seat, seat_seat, chest, unknown.
    impedance_site: "wheel_wheel"
    # The frequency at which impedance is measured, for the record; 0 if unknown. A number from 0 to
    # 100000000.
    carrier_hz: 0.0
    # How long the board's filter delays the ECG, whose stamps are moved back by that much; -1 takes
    # the delay of its maker's sketch. A number from -1 to 2.
    ecg_delay_s: -1.0

/**/gnss:
  ros__parameters:
    # The receiver's serial port, such as /dev/ttyUSB0.
    gnss_port: ""
    # The receiver's baud rate; 0 tries the usual ones. A whole number from 0 to 4000000.
    gnss_baud: 0
    # This is turned off when the CAN bus gives the speed.
    publish_vel: true

/**/can:
  ros__parameters:
    # The CAN bus to listen to: a SocketCAN name such as can0, an slcan adapter's port, or
    # INTERFACE:CHANNEL for any other of python-can's.
    can: ""
    # A topic of can_msgs/Frame to read, in place of a bus.
    can_topic: ""
    # The DBC file that describes the bus.
    dbc: ""
    # The signals to read, as ROLE=MESSAGE.SIGNAL; `wheelbeat doctor` suggests them. If empty, those
    # that are named after a role.
    can_signals: ""
    # The bus's bit rate. SocketCAN takes it from `ip link`. A whole number from 10000 to 1000000.
    can_bitrate: 500000
    # More arguments for python-can's interface, as NAME=VALUE.
    can_options: ""

/**/face:
  ros__parameters:
    # The camera on the driver's face: a V4L2 device, a video file or a named pipe.
    camera: ""
    # An Image or CompressedImage topic of the driver's face.
    camera_topic: ""
    # The picture width to ask a V4L2 device for. A whole number from 160 to 4096.
    camera_width: 640
    # The picture height to ask a V4L2 device for. A whole number from 120 to 4096.
    camera_height: 480
    # The frame rate to ask a V4L2 device for. A whole number from 15 to 60.
    camera_rate_hz: 30
    # Which of several faces is the driver's: the largest and most central, or the one on that side
    # of the picture. One of nearest, left, right.
    driver_face: "nearest"

/**/heart:
  ros__parameters:
    # Inputs whose stamps are right, however late they arrive: `fix imu`.
    keep_stamps: ""
    # What finds R peaks: the learned detector, Choi's threshold or Gromer's band. One of neural,
    # histogram, peak_band.
    detector: "neural"
    # The median of five beat intervals (Gromer), or the ECG's spectrum (Singh). One of beats, fft.
    heart_rate_method: "beats"
    # The window for mean interval, SDNN, RMSSD and pNN50. A number from 10 to 600.
    hrv_window_s: 60.0
    # The window for LF and HF. LF is unknown if it is under 100 s. A number from 30 to 600.
    hrv_spectral_window_s: 120.0
    # The share of a window that normal intervals must cover for HRV to be known. A number from 0.1
    # to 1.
    hrv_min_coverage: 0.5
    # Below this signal-to-noise ratio a second counts as noisy. A number from -20 to 40.
    snr_floor_db: 10.0
    # How far an input may lag the others before it counts as absent. A number from 0.1 to 600.
    lateness_s: 1.0
    # The board flags lost contact. If false, that is learnt from its first such flag.
    contact_sensed: false

/**/ventilation:
  ros__parameters:
    # Inputs whose stamps are right, however late they arrive: `fix imu`.
    keep_stamps: ""
    # How breaths are filtered from impedance; paper_band is Macías's 0.1 to 0.3 Hz. One of
    # adaptive, paper_band.
    breathing_method: "adaptive"
    # The breathing rate is taken over this. A number from 16 to 120.
    breathing_window_s: 32.0
    # The waveform falls as the driver breathes in.
    breathing_inverted: false
    # No breath for this long, and for two usual intervals, is a pause. A number from 5 to 40.
    breathing_pause_s: 10.0
    # A breath this many times the usual is deep. A number from 1.2 to 5.
    deep_breath_ratio: 2.0
    # With no impedance, estimate the rate from the ECG.
    breathing_from_ecg: true
    # An input this far behind the others counts as absent. A number from 0.1 to 600.
    lateness_s: 2.5

/**/context:
  ros__parameters:
    # Inputs whose stamps are right, however late they arrive: `fix imu`.
    keep_stamps: ""
    # The fields or columns that hold `fix`, each as `ROLE=FIELD*FACTOR`: latitude, longitude.
    fix_fields: ""
    # The fields or columns that hold `vel`, each as `ROLE=FIELD*FACTOR`: speed_mps, course_deg.
    vel_fields: ""
    # The fields or columns that hold `imu`, each as `ROLE=FIELD*FACTOR`: accel_x, accel_y, accel_z,
    # gyro_x, gyro_y, gyro_z.
    imu_fields: ""
    # The fields or columns that hold `gyro`, each as `ROLE=FIELD*FACTOR`: gyro_x, gyro_y, gyro_z.
    gyro_fields: ""
    # The fields or columns that hold `steering`, each as `ROLE=FIELD*FACTOR`: steering_deg.
    steering_fields: ""
    # The fields or columns that hold `lane_offset`, each as `ROLE=FIELD*FACTOR`: lane_offset_m.
    lane_offset_fields: ""
    # The fields or columns that hold `turn_signal`, each as `ROLE=FIELD*FACTOR`: turn_signal.
    turn_signal_fields: ""
    # The speed's unit. One of auto, m/s, km/h, mph, knots, cm/s, mm/s.
    speed_unit: "auto"
    # How the course is counted. deg and rad go clockwise from north; from_east goes anticlockwise,
    # as a north-east velocity reads; none leaves the course out. One of auto, deg, rad,
    # deg_from_east, rad_from_east, deg_anticlockwise, deg_from_south, none.
    course_unit: "auto"
    # The accelerometer's unit. One of auto, m/s2, g, mg.
    accel_unit: "auto"
    # The gyro's unit. One of auto, rad/s, deg/s.
    gyro_unit: "auto"
    # normal if a left turn is positive about the upward axis. One of auto, normal, reversed.
    gyro_sign: "auto"
    # The unit of the steering wheel's angle. One of auto, deg, rad.
    steering_unit: "auto"
    # normal if steering to the left is positive. One of auto, normal, reversed.
    steering_sign: "auto"
    # Believe a speed of 0 and a repeated position, whatever the other sensors say.
    trust_stops: false
    # How far sideways a lane change takes the car. A number from 2 to 6.
    lane_width_m: 3.5
    # How likely a lane change must be. Higher finds fewer, and errs less. A number from 0.05 to 1.
    lane_change_confidence: 0.35
    # A road that turns the car faster than this is a curve. A number from 0.3 to 30.
    curve_yaw_rate_deg_s: 1.0
    # Below this speed the car is idle. A number from 0.1 to 5.
    idle_speed_mps: 0.5
    # Vertical acceleration is multiplied by this before it is judged. A number from 0.1 to 10.
    bump_sensitivity: 1.0
    # A GeoJSON file of points where the track has bumps.
    bumps_file: ""
    # Passing this near a point of bumps_file is driving over it. A number from 0.5 to 50.
    bump_radius_m: 8.0
    # Monotony is taken over this. A number from 20 to 3600.
    monotony_window_s: 300.0
    # An input this far behind the others counts as absent. A number from 0.1 to 600.
    lateness_s: 2.0
    # Weaving, SDLP and steering reversals are taken over this much road. A number from 60 to 1800.
    behaviour_window_s: 180.0
    # Driving behaviour is measured only above this speed. A number from 5 to 50.
    behaviour_speed_mps: 15.0
    # Turning the wheel back by more than this is a steering reversal. A number from 0.1 to 30.
    reversal_gap_deg: 3.0

/**/eyes:
  ros__parameters:
    # Inputs whose stamps are right, however late they arrive: `fix imu`.
    keep_stamps: ""
    # PERCLOS, blink duration and blink rate are taken over this. A whole number from 30 to 600.
    eyes_window_s: 60

/**/monitor:
  ros__parameters:
    # Inputs whose stamps are right, however late they arrive: `fix imu`.
    keep_stamps: ""
    # Who is driving. A named driver's profile is saved.
    driver_id: ""
    # Carry on with the drive if the same launch line was running up to 15 min ago.
    resume: true
    # The folder of driver profiles; if empty, $XDG_DATA_HOME/wheelbeat/profiles.
    profile_dir: ""
    # A file from `wheelbeat fit`; if empty, the recorded model or else the shipped one.
    drowsiness_model: ""
    # Driving time before the baseline is learnt, from first motion, or from the first beat if there
    # is no motion data. A number from 0 to 3600.
    baseline_skip_s: 300.0
    # How much good signal makes a baseline. A number from 20 to 3600.
    baseline_s: 300.0
    # How much of the latest good signal is compared with the baseline. A number from 10 to 600.
    drowsiness_window_s: 100.0
    # The time constant with which evidence builds up. The eyes take an eighth of it. A number from
    # 0 to 900.
    drowsy_hold_s: 120.0
    # How long drowsiness lasts before its alert rises a level, or is repeated. A number from 5 to
    # 3600.
    alert_repeat_s: 120.0
    # Alert in a parked car too, as in a simulator.
    alert_when_parked: false
    # How long the heart signal may be lost before an alert says so. A number from 5 to 3600.
    signal_lost_s: 180.0
    # A heart rate below this raises an alert. A number from 0 to 100.
    heart_rate_low_bpm: 40.0
    # A heart rate above this raises an alert. A number from 60 to 300.
    heart_rate_high_bpm: 150.0
    # How far an input may lag the others before it counts as absent. A number from 0.1 to 600.
    lateness_s: 3.0
    # How much evidence a drowsiness alert needs: `high` alerts sooner, and more often falsely. One
    # of low, normal, high.
    sensitivity: "normal"
    # The driver's last sleep in local time, as 23:00-07:00, several with commas between, or `none`;
    # if empty, an ordinary night is assumed.
    slept: ""
    # Where the car is, as Europe/Berlin or UTC+01:00. If empty: live, this computer's zone;
    # otherwise the recorded one, or else that of the car's longitude.
    time_zone: ""
    # For a run without dates, the local time of day at its time 0, as 04:30.
    start_time: ""

/**/sound:
  ros__parameters:
    # Play a tone for each alert.
    sound: true
    # The loudest tone, as a share of full scale. A number from 0.01 to 1.
    sound_volume: 0.8
    # A command that plays the WAV file named after it, such as `aplay -D plughw:1`; if empty, the
    # first of paplay, pw-play and aplay that works.
    sound_player: ""

/**/uplink:
  ros__parameters:
    # The MQTT broker for state and alerts; if empty, none is sent.
    mqtt_host: ""
    # The broker's port; 0 means 8883, or 1883 without TLS. A whole number from 0 to 65535.
    mqtt_port: 0
    # What the MQTT topics start with. Give each car its own.
    mqtt_topic: "wheelbeat"
    # The user name for the broker.
    mqtt_username: ""
    # Its password. Any ROS node can read a parameter, so prefer the file.
    mqtt_password: ""
    # A file that holds the password.
    mqtt_password_file: ""
    # Use TLS, and check the broker's certificate and name.
    mqtt_tls: true
    # The authority to check it by; if empty, the system's.
    mqtt_ca_file: ""
    # A client certificate, if the broker asks for one.
    mqtt_cert_file: ""
    # That certificate's key, if it is in a file of its own.
    mqtt_key_file: ""

/**/recorder:
  ros__parameters:
    # The folder for the bags and the journal; empty records nothing.
    record: ""
    # What the first bag's name ends in.
    record_label: ""
    # More topics to record, split by commas or spaces.
    record_extra: ""
    # What writes the bags: `ros2 bag record`, or Wheelbeat itself. auto takes rosbag2 only for
    # record_extra, and only if it is installed. One of auto, rosbag2, wheelbeat.
    record_with: "auto"
    # Our GNSS node starts after rosbag2, which should wait for its backlog.
    record_own_gnss: false
    # Recording pauses, with its bag closed, while the disk has less free. A whole number from 1 to
    # 100000000.
    min_free_mb: 50

/**/replay:
  ros__parameters:
    # A file from `plan_replay`. The launch file sets this.
    replay_plan: ""
    # How far into the bag a replay starts. A number from 0 to 10000000.
    start_offset_s: 0.0
    # A replay waits to be resumed.
    start_paused: false
    # A replay plays again and again, from its offset.
    loop: false

/**/status:
  ros__parameters:
    # How often the status line is printed where it can't be redrawn in place. A number from 1 to
    # 3600.
    status_period_s: 5.0
    # Refuse the recorder's services, as none runs. The launch files set this.
    without_recorder: false

/**/dashboard:
  ros__parameters:
    # The page's port; 0 takes any free one. A whole number from 0 to 65535.
    dashboard_port: 8080
    # The address to listen on. 0.0.0.0 opens the page to the car's network, and needs a token.
    dashboard_host: "127.0.0.1"
    # What a browser must present, 12 characters or more.
    dashboard_token: ""
    # How often the page asks for a sleepiness rating; 0 never asks. A number from 0 to 7200.
    kss_reminder_s: 300.0

/**/markers:
  ros__parameters:
    # The markers' east-north-up frame, and rviz2's fixed frame.
    track_frame: "wheelbeat_track"
    # Keep the car at the frame's origin, and so in view. Otherwise the first fix is.
    follow_car: true
    # How much of the track is shown. A whole number from 10 to 3600.
    track_length_s: 1800

/**/waveforms:
  ros__parameters:
    # The most messages a second for a waveform. Faster signals are thinned. A number from 25 to
    # 500.
    plot_rate_hz: 250.0

/**/simulator:
  ros__parameters:
    # How far ahead the GNSS is stamped. A number from -100000000 to 100000000.
    gnss_clock_error_s: 0.0
    # How far ahead the IMU is stamped. A number from -100000000 to 100000000.
    imu_clock_error_s: 0.0
    # The IMU is stamped from its own boot.
    imu_boot_clock: false
    # How fast the IMU's clock gains. A number from -10000 to 10000.
    imu_drift_ppm: 0.0
    # How often a GNSS and an IMU message are stamped 300 s ahead; 0 for never. A whole number from
    # 0 to 86400.
    wild_stamp_every_s: 0
    # The IMU gives g and deg/s.
    imu_in_g_and_deg: false
    # What the velocity's x and y are. north_east also makes a course counted from east. One of
    # east_north, north_east, body.
    vel_frame: "east_north"
    # The course is in radians.
    course_in_radians: false
    # The velocity's message type. One of twiststamped, twistwithcovariancestamped, odometry.
    vel_type: "TwistStamped"
    # The driver leaves each fix's status at -2.
    fix_status_unknown: false
    # Each position is given this many times. A whole number from 1 to 100.
    fix_repeats: 1
    # What the receiver gives for a while: a speed of 0 or -1, or in a tunnel only zeros or its last
    # position. One of none, zero_speed, minus_one, zeros, frozen.
    gnss_outage: "none"
    # When that starts. A number from 0 to 1000000000.
    gnss_outage_at_s: 100.0
    # How long it lasts. A number from 0 to 1000000000.
    gnss_outage_s: 60.0
    # Chooses the driver, the track and the noise. A whole number from 0 to 2147483647.
    seed: 1
    # The awake driver's mean heart rate. A number from 30 to 200.
    heart_rate_bpm: 72.0
    # The awake driver's SDNN, roughly. A number from 0 to 150.
    heart_variability_ms: 35.0
    # The awake driver's mean breathing rate. A number from 3 to 60.
    breaths_per_min: 15.0
    # SD over mean of the awake breaths. A number from 0 to 0.4.
    breath_variability: 0.08
    # When the driver takes five deep breaths. A number from 0 to 1000000000.
    deep_breaths_at_s: 1000000000.0
    # When the driver stops breathing. A number from 0 to 1000000000.
    breath_hold_at_s: 1000000000.0
    # How long the breath is held. A number from 1 to 120.
    breath_hold_s: 20.0
    # When the driver starts to grow drowsy. A number from 0 to 1000000000.
    drowsy_after_s: 1200.0
    # How long growing fully drowsy takes. A number from 1 to 7200.
    drowsy_onset_s: 120.0
    # The share by which the drowsy heart slows. A number from 0 to 0.4.
    drowsy_slowing: 0.14
    # The ECG's sample rate, 50 to 2000; 0 is 500. A number from 0 to 4000.
    sample_rate_hz: 500.0
    # Add the wheel-to-seat ECG lead.
    seat_lead: false
    # Add a clean chest lead.
    reference_lead: false
    # RMS of the amplifier's white noise. A number from 0 to 10.
    noise_mv: 0.015
    # Amplitude of the mains hum. A number from 0 to 50.
    hum_mv: 0.05
    # Frequency of the mains hum. A number from 45 to 65.
    hum_hz: 50.0
    # Amplitude of an interfering sine. A number from 0 to 50.
    sine_mv: 0.0
    # Frequency of the interfering sine. A number from 0.01 to 1000.
    sine_hz: 7.0
    # How often static discharges. A number from 0 to 600.
    spikes_per_min: 0.0
    # Typical height of a discharge. A number from 0 to 50.
    spike_mv: 2.0
    # RMS of the electrode motion that is always there. A number from 0 to 10.
    motion_mv: 0.02
    # RMS of the electrode motion on a bump. A number from 0 to 10.
    jolt_mv: 0.35
    # How often a hand leaves the wheel. A number from 1 to 1000000000.
    hands_off_every_s: 1000000000.0
    # How long the hand stays off. A number from 0.1 to 1000000000.
    hands_off_s: 10.0
    # Both leave, so wheel-to-seat contact is lost too.
    both_hands_off: false
    # The board flags lost contact.
    lead_off_detection: true
    # The impedance's sample rate; 0 for none. A number from 0 to 2000.
    impedance_rate_hz: 25.0
    # What the impedance holds. One of magnitude, i_q, level_variation.
    impedance_form: "magnitude"
    # Where the impedance electrodes are: on the wheel or the seat. One of wheel_wheel, wheel_seat,
    # seat_seat, chest, unknown.
    impedance_site: "wheel_wheel"
    # Cloth over the seat electrodes; 8 hides breaths. A number from 0 to 20.
    clothing_mm: 1.0
    # Where the car drives. One of test_track, motorway, parked.
    track: "test_track"
    # Fixes a second; 0 for no receiver. A number from 0 to 50.
    gnss_rate_hz: 10.0
    # IMU readings a second; 0 for no IMU. A number from 0 to 400.
    imu_rate_hz: 100.0
    # Scales the GNSS's and the IMU's errors. A number from 0 to 20.
    car_sensor_noise: 1.0
    # Steering angles a second; 0 for no sensor. A number from 0 to 200.
    steering_rate_hz: 0.0
    # Lane offsets a second; 0 for no camera. A number from 0 to 100.
    lane_offset_rate_hz: 0.0
    # Eye openings a second; 0 for no face camera. A number from 0 to 120.
    eye_rate_hz: 0.0
    # Readings of the turn signal a second; 0 for none. A number from 0 to 100.
    turn_signal_rate_hz: 0.0
    # The car sends speed, IMU, steering, lane offset and turn signal on a CAN bus. The last three
    # are then on, even if their rates are 0.
    can_bus: false
    # How many times further the drowsy driver wanders in the lane; 1 for no more. A number from 1
    # to 5.
    drowsy_weave: 3.0
    # Make a symlink here to the board's pseudo-terminal.
    board_link: ""
    # Make a symlink here to the receiver's pseudo-terminal.
    gnss_link: ""
    # Make a symlink here to the CAN adapter's pseudo-terminal.
    can_link: ""
    # The board's wire format; auto is wheelbeat. One of auto, wheelbeat, protocentral, olimex,
    # text.
    protocol: "auto"
    # A run to play through the board, in place of the simulated body.
    recording: ""
    # The sample rate of a recording that has no times; 0 if it has. A number from 0 to 20000.
    recording_rate_hz: 0.0
    # A WFDB record of noise, to use as the electrode motion.
    noise_record: ""
    # How long to play; 0 is for ever, or to the end of the recording. A number from 0 to
    # 1000000000.
    duration_s: 0.0
    # A new folder for the truth about the drive.
    truth_dir: ""
