// What is wired to the board. Edit this, or pass OPTIONS="-DSEAT=1 ..." to make.
#pragma once

// 1: one amplifier on A0. 2: and a second one, wired in reverse, on A1. 0: no wheel lead.
#ifndef WHEEL_CHANNELS
#define WHEEL_CHANNELS 1
#endif

// 1: an AD8232's LO+ and LO- are on D10 and D11. Set 0 if they aren't, or the pins float.
#ifndef WHEEL_LEAD_OFF
#define WHEEL_LEAD_OFF (WHEEL_CHANNELS == 1)
#endif

// 1: a wheel-to-seat lead on A2.
#ifndef SEAT
#define SEAT 0
#endif

// 1: the seat amplifier's lead-off outputs are on D8 and D9.
#ifndef SEAT_LEAD_OFF
#define SEAT_LEAD_OFF 0
#endif

// 1: the impedance's level on A3, and its amplified variation on A4.
#ifndef IMPEDANCE
#define IMPEDANCE 0
#endif

// The reading from which an ECG counts as clipped. About 665 for an amplifier that runs on 3.3 V.
#ifndef ECG_TOP
#define ECG_TOP 1023
#endif

// 1: start with the test signal. Commands on the serial port change this and what follows.
#ifndef TEST_SIGNAL
#define TEST_SIGNAL 0
#endif

#ifndef TEST_BPM
#define TEST_BPM 72
#endif

// The amplitude of the sine noise, as a percentage of the R wave's, and its frequency.
#ifndef TEST_NOISE
#define TEST_NOISE 0
#endif

#ifndef TEST_NOISE_HZ
#define TEST_NOISE_HZ 50
#endif

// Spikes a minute, at random times.
#ifndef TEST_SPIKES
#define TEST_SPIKES 0
#endif
