# Builds the sketch with Debian's or Ubuntu's packages:
#   sudo apt install gcc-avr avr-libc arduino-core-avr avrdude
#   make flash PORT=/dev/ttyACM0 OPTIONS="-DSEAT=1"

ARDUINO ?= /usr/share/arduino/hardware/arduino/avr
BUILD ?= build
PORT ?= /dev/ttyACM0
OPTIONS ?=

CORE := $(ARDUINO)/cores/arduino
CORE_SOURCES := main.cpp HardwareSerial.cpp HardwareSerial0.cpp Print.cpp WMath.cpp abi.cpp \
	wiring.c hooks.c
CORE_OBJECTS := $(CORE_SOURCES:%=$(BUILD)/%.o)

# The core uses DECIMAL_DIG, which this compiler defines only for C.
FLAGS := -mmcu=atmega328p -DF_CPU=16000000L -DARDUINO_ARCH_AVR -Os -ffunction-sections \
	-fdata-sections -I$(CORE) -I$(ARDUINO)/variants/standard
CXX_FLAGS := $(FLAGS) -std=gnu++11 -fno-exceptions -fno-threadsafe-statics \
	-DDECIMAL_DIG=__DECIMAL_DIG__

.PHONY: all flash tools
all: $(BUILD)/wheelbeat.hex

flash: all
	avrdude -p atmega328p -c arduino -b 115200 -P '$(PORT)' -U flash:w:$(BUILD)/wheelbeat.hex:i

tools:
	@command -v avr-g++ >/dev/null && test -d $(CORE) || \
		{ echo "Install the compiler: sudo apt install gcc-avr avr-libc arduino-core-avr"; exit 1; }
	@mkdir -p $(BUILD)

$(BUILD)/wheelbeat.hex: $(BUILD)/wheelbeat.elf
	avr-objcopy -O ihex -R .eeprom $< $@

# Always rebuilt, since OPTIONS may have changed.
$(BUILD)/wheelbeat.elf: tools $(CORE_OBJECTS)
	avr-g++ $(CXX_FLAGS) -Wall -Wextra -Werror $(OPTIONS) -Wl,--gc-sections -o $@ \
		-x c++ wheelbeat/wheelbeat.ino -x none $(CORE_OBJECTS) -lm

$(BUILD)/%.cpp.o: $(CORE)/%.cpp | tools
	avr-g++ $(CXX_FLAGS) -c -o $@ $<

$(BUILD)/%.c.o: $(CORE)/%.c | tools
	avr-gcc $(FLAGS) -c -o $@ $<
