# Builds the sketch for an AVR, with a bench that runs it in simavr, and for ARM, on a stand-in core.
# Debian's packages: gcc-avr avr-libc arduino-core-avr, and gcc libsimavr-dev libelf-dev.
# For ARM: gcc-arm-none-eabi libnewlib-arm-none-eabi libstdc++-arm-none-eabi-newlib qemu-system-arm.

BOARD ?= uno
BUILD ?= build
SKETCH ?= phasewatch/phasewatch.ino
ARDUINO ?= /usr/share/arduino/hardware/arduino/avr

uno := -mmcu=atmega328p -DF_CPU=16000000L -I$(ARDUINO)/variants/standard
pro-mini-8mhz := -mmcu=atmega328p -DF_CPU=8000000L -I$(ARDUINO)/variants/eightanaloginputs
mega := -mmcu=atmega2560 -DF_CPU=16000000L -I$(ARDUINO)/variants/mega
leonardo := -mmcu=atmega32u4 -DF_CPU=16000000L -I$(ARDUINO)/variants/leonardo \
	-DUSB_VID=0x2341 -DUSB_PID=0x8036

CORE := $(ARDUINO)/cores/arduino
PARTS := main.cpp abi.cpp Print.cpp HardwareSerial.cpp HardwareSerial0.cpp CDC.cpp USBCore.cpp \
	PluggableUSB.cpp hooks.c wiring.c wiring_analog.c wiring_digital.c
FLAGS := $($(BOARD)) -I$(CORE) -DARDUINO=10800 -Os -flto -ffunction-sections -Wl,--gc-sections
CXX_FLAGS := -std=gnu++11 -fno-exceptions -fno-threadsafe-statics

$(BUILD)/$(BOARD).hex: $(BUILD)/$(BOARD).elf
	avr-objcopy -O ihex -R .eeprom $< $@

$(BUILD)/$(BOARD).elf: $(SKETCH)
	$(if $($(BOARD)),,$(error BOARD is uno, pro-mini-8mhz, mega or leonardo))
	mkdir -p $(BUILD)
	avr-g++ $(FLAGS) $(CXX_FLAGS) -Wall -Werror -include Arduino.h -x c++ -c $< -o $@.o
	avr-gcc $(FLAGS) $(CXX_FLAGS) -w $@.o $(addprefix $(CORE)/,$(PARTS)) -o $@

# The Pico's instructions, which an R4 has too. DEFINES are those by which a core names its board.
$(BUILD)/arm.elf: $(SKETCH) stand_in/core.cpp stand_in/Arduino.h
	mkdir -p $(BUILD)
	arm-none-eabi-g++ -mcpu=cortex-m0plus -mthumb --specs=rdimon.specs -Os $(CXX_FLAGS) $(DEFINES) \
		-Wall -Wextra -Werror -Wl,--section-start=.vectors=0 \
		-include stand_in/Arduino.h -x c++ $< stand_in/core.cpp -o $@

$(BUILD)/bench: bench.c
	mkdir -p $(BUILD)
	$(CC) -O2 -Wall -I/usr/include/simavr $< -lsimavr -lelf -o $@
