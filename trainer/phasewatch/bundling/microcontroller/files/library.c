/* The C interface to the kernel. `model.h` and the embedded files are written for each model. */

#include <stddef.h>

#include "model.h"
#include "phasewatch.h"

#include "double_maths.c"

/* Tell linkers that it passes no float in a float register, and has no enum or wide character. */
__asm__(".eabi_attribute Tag_ABI_VFP_args, 3\n"
        ".eabi_attribute Tag_ABI_enum_size, 0\n"
        ".eabi_attribute Tag_ABI_PCS_wchar_t, 0");

#define LENGTH(array) (sizeof(array) / sizeof(array)[0])
#define FIELD(type, offset) (*(const type *)(state + (offset)))

int32_t phasewatch_run(void *state, int32_t mode, const double *values, int32_t count, double *);

alignas(16) static const uint8_t constants[] = {
#embed "constants.bin"
};
/* The parts of the first state that are not zero, end to end. Each address in them is still an
   offset, and its upper half says into what. */
static const uint8_t first_state[] = {
#embed "state.bin"
};
static const struct {
    uint32_t offset, size;
} parts[] = {PARTS};
static const uint32_t links[] = {LINKS};
static const int16_t test_counts[] = {TEST_COUNTS};
static const double test_offsets[] = {TEST_OFFSETS}, test_scales[] = {TEST_SCALES};
static const struct {
    uint32_t conditions;
    float heart_rate, severity, vf_score;
} test_results[] = {TEST_RESULTS};

alignas(16) static uint8_t state[STATE_BYTES];
static double sample[PHASEWATCH_CHANNELS];
static bool is_started;

void phasewatch_start(void) {
    __builtin_memset(state, 0, sizeof state);
    for (size_t part = 0, done = 0; part < LENGTH(parts); done += parts[part++].size)
        __builtin_memcpy(state + parts[part].offset, first_state + done, parts[part].size);
    for (size_t link = 0; link < LENGTH(links); link++) {
        uint32_t *address = (uint32_t *)(state + links[link]);
        address[0] += (uintptr_t)(address[1] ? constants : state);
    }
    is_started = true;
}

uint32_t phasewatch_conditions(void) {
    return is_started ? FIELD(uint32_t, AT_CONDITIONS) & EVERY_CONDITION : PHASEWATCH_NO_DATA;
}

static uint32_t step(void) {
    if (!is_started) phasewatch_start();
    phasewatch_run(state, MONITOR, sample, 1, NULL);
    return phasewatch_conditions();
}

uint32_t phasewatch_push(const float *values, uint32_t count) {
    uint32_t seen = count ? 0 : phasewatch_conditions();
    while (count--) {
        for (size_t channel = 0; channel < LENGTH(sample); channel++) sample[channel] = *values++;
        seen |= step();
    }
    return seen;
}

uint32_t phasewatch_gap(uint32_t count) {
    uint32_t seen = count ? 0 : phasewatch_conditions();
    for (size_t channel = 0; channel < LENGTH(sample); channel++) sample[channel] = NAN;
    while (count--) seen |= step();
    return seen;
}

float phasewatch_heart_rate(void) {
    return is_started && AT_HEART_RATE ? FIELD(float, AT_HEART_RATE) : NAN;
}

float phasewatch_severity(void) { return FIELD(double, AT_SEVERITY); }

/* The bytes are volatile, or the compiler could work the sum out without reading flash. */
static uint32_t add_to_crc32(uint32_t crc, const volatile uint8_t *bytes, size_t count) {
    for (crc = ~crc; count--;) {
        crc ^= *bytes++;
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320 : 0);
    }
    return ~crc;
}

static bool is_near(float found, float expected) {
    if (__builtin_isnan(expected)) return __builtin_isnan(found);
    return __builtin_fabsf(found - expected) <= 1e-4f * (1 + __builtin_fabsf(expected));
}

static bool gives_results(void) {
    const size_t length = LENGTH(test_counts);
    for (size_t at = 0; at < length; at++) {
        for (size_t channel = 0; channel < LENGTH(sample); channel++) {
            int16_t count = test_counts[(at + length - channel * TEST_SHIFT % length) % length];
            sample[channel] = test_offsets[channel] + test_scales[channel] * count / TEST_UNIT;
        }
        uint32_t conditions = step();
        if ((at + 1) % TEST_BLOCK && at + 1 < length) continue;
        auto expected = &test_results[at / TEST_BLOCK];
        if (conditions != expected->conditions ||
            !is_near(phasewatch_heart_rate(), expected->heart_rate) ||
            !is_near(phasewatch_severity(), expected->severity) ||
            !is_near(AT_VF_SCORE ? FIELD(float, AT_VF_SCORE) : 0, expected->vf_score))
            return false;
    }
    return true;
}

bool phasewatch_self_test(void) {
    uint32_t crc = add_to_crc32(0, constants, sizeof constants);
    bool is_whole = add_to_crc32(crc, first_state, sizeof first_state) == MODEL_CRC32;
    phasewatch_start();
    bool has_passed = is_whole && gives_results();
    phasewatch_start();
    return has_passed;
}
