# ProtoCentral's ADS1292R breakout. It is silent for two seconds after the port opens.
/**/board:
  ros__parameters:
    protocol: "protocentral"
    baud: 57600
    # The stock sketch's filter delays the ECG by this much. Use 0 if you have taken it out.
    ecg_delay_s: 0.64
