# Debian's packages: gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm.

TARGET := $target
FLOAT_ABI ?= hard

# Each target's floating-point unit, qemu's board, and its flash and RAM.
cortex-m4 := fpv4-sp-d16 mps2-an386 0x0 0x20000000
cortex-m7 := fpv5-d16 mps2-an500 0x0 0x20000000
cortex-m33 := fpv5-sp-d16 mps2-an505 0x10000000 0x38000000
fact = $(word $1,$($(TARGET)))

example.elf: main.c board.c board.h board.ld ../../$(TARGET)/libphasewatch.a
	arm-none-eabi-gcc -mcpu=$(TARGET) -mfpu=$(call fact,1) -mfloat-abi=$(FLOAT_ABI) -O2 -Wall \
		-Wl,--defsym=flash_start=$(call fact,3),--defsym=ram_start=$(call fact,4) \
		-nostartfiles -z noexecstack -T board.ld \
		-I../.. main.c board.c $(MORE) -L../../$(TARGET) -lphasewatch -o $@

# The UART is standard input and output. Ctrl-C ends it. `mux` buffers, which is faster.
.PHONY: run
run: example.elf
	@exec qemu-system-arm -M $(call fact,2) -display none -monitor none $(QEMU_MORE) \
		-chardev stdio,id=uart,mux=on -serial chardev:uart -kernel $<
