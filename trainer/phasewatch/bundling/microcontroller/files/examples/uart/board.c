/* Arm's MPS2 boards, as qemu emulates them. Replace this file and `board.ld` for another. */

#include "board.h"

#include <stdint.h>
#include <string.h>

#if __ARM_ARCH == 8
#define UART ((volatile uint32_t *)0x50200000)
#define HERTZ 20000000
#else
#define UART ((volatile uint32_t *)0x40004000)
#define HERTZ 25000000
#endif
#define SYSTICK ((volatile uint32_t *)0xE000E010)
#define COPROCESSOR_ACCESS (*(volatile uint32_t *)0xE000ED88)

enum { DATA, STATUS, CONTROL, DIVISOR = 4 };
enum { TRANSMIT = 1, RECEIVE = 2 }; /* Full, in STATUS. Enabled, in CONTROL. */
enum { TICK_CONTROL, TICK_RELOAD, HAS_TICKED = 1 << 16, COUNT_CYCLES = 5 };

extern char data_in_flash[], data_start[], data_end[], bss_end[], stack_top[];
int main(void);

int board_read(unsigned milliseconds) {
    while (!(UART[STATUS] & RECEIVE))
        if (SYSTICK[TICK_CONTROL] & HAS_TICKED && !milliseconds--) return BOARD_SILENT;
    return UART[DATA];
}

void board_write(char byte) {
    while (UART[STATUS] & TRANSMIT) continue;
    UART[DATA] = byte;
}

static void halt(void) {
    for (const char *text = "halted\n"; *text; text++) board_write(*text);
    for (;;) __asm__("wfi");
}

void reset(void) {
    COPROCESSOR_ACCESS |= 0xF << 20; /* Turns the floating-point unit on. */
    __asm__ volatile("dsb; isb");
    memcpy(data_start, data_in_flash, data_end - data_start);
    memset(data_end, 0, bss_end - data_end);
    UART[DIVISOR] = HERTZ / 115200;
    UART[CONTROL] = TRANSMIT | RECEIVE;
    SYSTICK[TICK_RELOAD] = HERTZ / 1000 - 1;
    SYSTICK[TICK_CONTROL] = COUNT_CYCLES;
    main();
    halt();
}

__attribute__((section(".vectors"), used)) static void *const vectors[] = {
    stack_top, reset, halt, halt /* A hard fault. */
};
