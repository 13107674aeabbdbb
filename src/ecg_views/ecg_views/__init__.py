"""The dashboard, the status line, and the feeds for rviz2 and PlotJuggler."""
