/* Runs the sketch in simavr, as an Uno at 5 V with a signal at A0.

       bench SKETCH.elf SPEED HERTZ < MILLIVOLTS > SERIAL

   Each line of input is the pin's voltage for one millisecond, or -1 for LO+ high, or -2 for LO-.
   SPEED is times real time, or 0 for unpaced. HERTZ is the processor's clock. It ends with its input.
   Standard error has the microsecond of each conversion. */

#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include <simavr/avr_adc.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

enum { SUPPLY = 5000 };
enum { LO_PLUS_BIT = 2, LO_MINUS_BIT = 3 }; /* Pins 10 and 11 are PB2 and PB3. */

static double speed, began;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

static void send_byte(avr_irq_t *irq, uint32_t byte, void *serial) { fputc(byte, serial); }

static void log_conversion(avr_irq_t *irq, uint32_t channel, void *processor) {
    avr_t *avr = processor;
    fprintf(stderr, "converted at %.1f\n", avr->cycle * 1e6 / avr->frequency);
}

static avr_cycle_count_t next_millisecond(avr_t *avr, avr_cycle_count_t cycle, void *serial) {
    int millivolts;
    if (scanf("%d", &millivolts) != 1) exit(0);
    int is_off = millivolts < 0;
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('B'), LO_PLUS_BIT), millivolts == -1);
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('B'), LO_MINUS_BIT), millivolts == -2);
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0), is_off ? 0 : millivolts);
    if (speed > 0) {
        double early = began + (double)cycle / avr->frequency / speed - now();
        fflush(serial);
        if (early > 0) usleep(early * 1e6);
    }
    return cycle + avr->frequency / 1000;
}

int main(int count, char **arguments) {
    /* simavr chats on standard output. */
    FILE *serial = fdopen(dup(STDOUT_FILENO), "w");
    dup2(STDERR_FILENO, STDOUT_FILENO);
    elf_firmware_t sketch = {0};
    if (count != 4 || elf_read_firmware(arguments[1], &sketch)) {
        fputs("usage: bench SKETCH.elf SPEED HERTZ < MILLIVOLTS > SERIAL\n", stderr);
        return 2;
    }
    avr_t *avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    avr_load_firmware(avr, &sketch);
    avr->frequency = atoi(arguments[3]);
    avr->vcc = avr->avcc = avr->aref = SUPPLY;
    uint32_t no_echo = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_echo);
    avr_irq_t *output = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT);
    avr_irq_register_notify(output, send_byte, serial);
    avr_irq_t *trigger = avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER);
    avr_irq_register_notify(trigger, log_conversion, avr);
    avr_cycle_timer_register(avr, 1, next_millisecond, serial);
    speed = atof(arguments[2]), began = now();
    for (int state = cpu_Running; state != cpu_Done && state != cpu_Crashed;) state = avr_run(avr);
    fputs("error: the sketch has stopped\n", stderr);
    return 1;
}
