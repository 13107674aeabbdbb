# An Arduino Uno with the sketch in firmware/. Its frames declare their own rate and channels.
/**/board:
  ros__parameters:
    protocol: "wheelbeat"
    baud: 115200
