/* What the change detectors need of a maths library. The C library's own would tie this library
   to one convention for passing floats. Each is right to within a few last bits. */

#include <stdint.h>

#define NAN __builtin_nanf("")
#define INFINITY __builtin_inff()
#define LN_2 0.6931471805599453

typedef union {
    double real;
    int64_t bits;
} Double;

static double times_power_of_two(double value, int power) {
    Double first = {.bits = (int64_t)(1023 + power / 2) << 52};
    Double second = {.bits = (int64_t)(1023 + power - power / 2) << 52};
    return value * first.real * second.real;
}

/* The power of two that leaves a positive value from about 0.7 to 1.4, unless it is subnormal. */
static int power_in(double value) {
    return (int)(((Double){value}.bits - (Double){0.7071067811865476}.bits) >> 52);
}

double phasewatch_log(double value) {
    if (!(value > 0 && value < INFINITY)) return value == 0 ? -INFINITY : value < 0 ? NAN : value;
    int power = power_in(value);
    double rest = times_power_of_two(value, -power);
    double ratio = (rest - 1) / (rest + 1), square = ratio * ratio, series = 0;
#pragma unroll
    for (int odd = 19; odd > 0; odd -= 2) series = series * square + 2.0 / odd;
    return power * LN_2 + ratio * series;
}

double phasewatch_exp(double value) {
    if (!(value > -750 && value < 710)) return value < 0 ? 0 : value * INFINITY;
    int power = (int)(value * (1 / LN_2) + (value < 0 ? -0.5 : 0.5));
    double rest = value - power * LN_2, series = 1;
#pragma unroll
    for (int order = 12; order > 0; order--) series = 1 + series * rest * (1.0 / order);
    return times_power_of_two(series, power);
}

double phasewatch_sqrt(double value) {
#if __ARM_FP & 8
    return __builtin_sqrt(value);
#else
    if (!(value > 0 && value < INFINITY)) return value < 0 ? NAN : value;
    int power = power_in(value) / 2;
    double rest = times_power_of_two(value, -2 * power);
    /* Newton's steps from the root in single precision. Each gains 23 bits. */
    float guess = __builtin_sqrtf((float)rest);
    double root = guess, slope = 0.5f / guess;
    for (int step = 0; step < 2; step++) root += (rest - root * root) * slope;
    return times_power_of_two(root, power);
#endif
}
