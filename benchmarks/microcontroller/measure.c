/* Wraps the example's calls to phasewatch_push, and reports their cost after each second.

   qemu's clock must run at one instruction a nanosecond. The timer ticks every 40 or 50. */

#include <stdint.h>

#include "board.h"
#include "phasewatch.h"

#if __ARM_ARCH == 8
#define TIMER ((volatile uint32_t *)0x50000000)
#define INSTRUCTIONS_A_TICK 50
#else
#define TIMER ((volatile uint32_t *)0x40000000)
#define INSTRUCTIONS_A_TICK 40
#endif

enum { CONTROL, VALUE, RELOAD, PAINTED_WORDS = 1024, PAINT = 0x5AC3A53C };

uint32_t __real_phasewatch_push(const float *values, uint32_t count);

static void write_word(uint32_t number) {
    board_write(' ');
    for (int shift = 28; shift >= 0; shift -= 4) board_write("0123456789abcdef"[number >> shift & 15]);
}

/* Each line has the samples since the last, their instructions, the most for one, and the bytes
   of stack that have ever been used. */
uint32_t __wrap_phasewatch_push(const float *values, uint32_t count) {
    static uint32_t samples, total, most, untouched;
    volatile uint32_t *stack;
    __asm__ volatile("mov %0, sp" : "=r"(stack));
    stack -= PAINTED_WORDS;
    if (!TIMER[CONTROL]) {
        TIMER[RELOAD] = UINT32_MAX, TIMER[CONTROL] = 1;
        for (; untouched < PAINTED_WORDS; untouched++) stack[untouched] = PAINT;
    }
    uint32_t began = TIMER[VALUE];
    uint32_t conditions = __real_phasewatch_push(values, count);
    uint32_t spent = (began - TIMER[VALUE]) * INSTRUCTIONS_A_TICK;
    total += spent, most = spent > most ? spent : most;
    if (++samples >= PHASEWATCH_RATE) {
        for (untouched = 0; stack[untouched] == PAINT;) untouched++;
        board_write('#'), write_word(samples), write_word(total), write_word(most);
        write_word(4 * (PAINTED_WORDS - untouched)), board_write('\n');
        samples = total = most = 0;
    }
    return conditions;
}
