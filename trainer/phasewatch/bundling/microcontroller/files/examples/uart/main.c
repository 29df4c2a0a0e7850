/* Reads a sample a line from the UART, and writes each condition that comes or goes.

   A line holds a number for each channel, such as `512` or `-0.25,1e-3`. Anything else in a
   channel's place is a missing value. Each line of output starts with the number of its sample. */

#include <math.h>

#include "board.h"
#include "phasewatch.h"

static const char *const NAMES[] = {"vf",      "asystole", "vt",      "bradycardia", "tachycardia",
                                    "changed", "lead_off", "no_data", "af"};
/* A silence this long is a gap: 3 s, or three samples if they take longer. */
static const double SILENT_SECONDS = PHASEWATCH_RATE < 1 ? 3 / PHASEWATCH_RATE : 3;
static const uint32_t SAMPLES_A_REPORT = PHASEWATCH_RATE < 1 ? 1 : PHASEWATCH_RATE;

static uint64_t samples;
static uint32_t announced;

static void write_text(const char *text) {
    while (*text) board_write(*text++);
}

static void write_whole(uint64_t number) {
    if (number > 9) write_whole(number / 10);
    board_write('0' + number % 10);
}

static void write_tenths(float value) {
    if (isnan(value)) return write_text("none");
    uint32_t tenths = 10 * (value < 1e8f ? value : 1e8f) + 0.5f;
    write_whole(tenths / 10), board_write('.'), write_whole(tenths % 10);
}

/* Here a real board would drive its buzzer. */
static void report(uint32_t conditions) {
    for (unsigned bit = 0; bit < sizeof NAMES / sizeof *NAMES; bit++) {
        if (!((conditions ^ announced) >> bit & 1)) continue;
        write_whole(samples), write_text(conditions >> bit & 1 ? " raised " : " cleared ");
        write_text(NAMES[bit]), board_write('\n');
    }
    announced = conditions;
    if ((samples + 1) % SAMPLES_A_REPORT == 0) {
        write_whole(samples), write_text(" heart_rate "), write_tenths(phasewatch_heart_rate());
        write_text(" severity "), write_tenths(phasewatch_severity()), board_write('\n');
    }
    samples++;
}

static int next_byte(void) {
    int byte;
    while ((byte = board_read(1000 * SILENT_SECONDS)) == BOARD_SILENT)
        for (uint32_t lost = 0; lost < SILENT_SECONDS * PHASEWATCH_RATE; lost++)
            report(phasewatch_gap(1));
    return byte;
}

/* The C library's strtof would need a heap. `byte` is the first byte, and then the one after. */
static float read_number(int *byte, bool is_exponent) {
    double value = 0, sign = *byte == '-' ? -1 : 1;
    int digits = 0, point = -1;
    if (*byte == '-' || *byte == '+') *byte = next_byte();
    for (; (*byte >= '0' && *byte <= '9') || (*byte == '.' && point < 0); *byte = next_byte()) {
        if (*byte == '.') point = digits;
        else value = 10 * value + (*byte - '0'), digits++;
    }
    float power = point < 0 ? 0 : point - digits;
    if (!is_exponent && (*byte == 'e' || *byte == 'E')) {
        *byte = next_byte();
        power += read_number(byte, true);
    }
    if (!digits || !(fabsf(power) < 300)) return NAN;
    for (; power > 0; power--) value *= 10;
    for (; power < 0; power++) value /= 10;
    return sign * value;
}

static bool is_separator(int byte) { return byte == ',' || byte == ';' || byte == '\t'; }

static void read_sample(float *sample) {
    int byte = next_byte();
    for (int channel = 0; channel < PHASEWATCH_CHANNELS; channel++) {
        if (channel && is_separator(byte)) byte = next_byte();
        while (byte == ' ') byte = next_byte();
        sample[channel] = read_number(&byte, false);
        while (byte == ' ' || byte == '\r') byte = next_byte();
        for (; byte != '\n' && !is_separator(byte); byte = next_byte()) sample[channel] = NAN;
    }
    while (byte != '\n') byte = next_byte();
}

int main(void) {
    if (!phasewatch_self_test()) {
        write_text("self-test FAILED\n");
        return 1;
    }
    write_text("self-test passed\n");
    for (float sample[PHASEWATCH_CHANNELS];;) {
        read_sample(sample);
        report(phasewatch_push(sample, 1));
    }
}
