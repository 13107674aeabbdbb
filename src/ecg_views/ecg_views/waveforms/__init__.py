"""Waveforms as PlotJuggler can show them: one message a sample."""
