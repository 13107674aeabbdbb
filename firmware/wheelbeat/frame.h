// Version 1 of the wheelbeat format, which docs/reference/wire-formats.md specifies.
#pragma once

#include <stdint.h>
#include <util/crc16.h>

constexpr uint16_t RATE_HZ = 500;
constexpr uint8_t IMPEDANCE_DIVIDER = 20;

enum Contents : uint8_t {
  HAS_WHEEL = 0x01,
  HAS_SEAT = 0x02,
  HAS_MAGNITUDE = 0x04,
  HAS_LEVEL_VARIATION = 0x0C,
  IS_TEST_SIGNAL = 0x10,
};

enum Status : uint8_t {
  WHEEL_OFF = 0x01,
  SEAT_OFF = 0x02,
  WHEEL_CLIPPED = 0x08,
  SEAT_CLIPPED = 0x10,
  IMPEDANCE_CLIPPED = 0x20,
  NEW_IMPEDANCE = 0x40,
};

// An AVR is little-endian, as the format is, so a frame is sent as it lies in memory.
struct __attribute__((packed)) Frame {
  uint8_t sync[2] = {0xB7, 0x57};
  uint8_t version = 1;
  uint8_t contents = 0;
  uint16_t rateHz = RATE_HZ;
  uint8_t impedanceDivider = IMPEDANCE_DIVIDER;
  uint8_t status = 0;
  uint32_t counter : 24;
  int16_t wheel = 0;
  int16_t seat = 0;
  int16_t impedance[2] = {0, 0};
  uint16_t crc = 0;

  const uint8_t* bytes() const { return reinterpret_cast<const uint8_t*>(this); }

  void seal() {
    uint16_t sum = 0xFFFF;
    for (uint8_t i = 0; i < sizeof(Frame) - sizeof(crc); i++) {
      sum = _crc_xmodem_update(sum, bytes()[i]);
    }
    crc = sum;
  }
};

static_assert(sizeof(Frame) == 21, "a frame is 21 bytes");
