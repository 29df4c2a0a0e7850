/* phasewatch on a microcontroller, with one model built in.
   A research tool, not a medical device. Only emulators have run it.

   It needs no heap and no operating system. Call it from one thread, and not from an interrupt. */

#ifndef PHASEWATCH_H
#define PHASEWATCH_H

#include <stdbool.h>
#include <stdint.h>

#if !defined(__ARM_FP) || (__ARM_FP & $float_unit) != $float_unit
#error "this library needs the floating-point unit of a $target: $advice"
#endif

#define PHASEWATCH_RATE $rate /* Samples a second. */
#define PHASEWATCH_CHANNELS $channels
#define PHASEWATCH_CHANNEL_NAMES $names

/* The conditions, each a bit. */
$conditions

#ifdef __cplusplus
extern "C" {
#endif

/* Begin to watch, and forget all that came before. */
void phasewatch_start(void);

/* Take `count` samples, each of PHASEWATCH_CHANNELS values in the units of the model's baseline.
   NaN is a missing value. Gives every condition that was on after any of them. */
uint32_t phasewatch_push(const float *values, uint32_t count);

/* The same for `count` samples that were lost. The library has no clock, so a sensor that stops
   raises PHASEWATCH_NO_DATA only if you call this as its samples fall due. */
uint32_t phasewatch_gap(uint32_t count);

/* The conditions that are on now. */
uint32_t phasewatch_conditions(void);

/* These two return in a core register, so that the library suits -mfloat-abi=hard and softfp. */

/* Beats a minute, or NaN while it is not known. */
__attribute__((pcs("aapcs"))) float phasewatch_heart_rate(void);

/* The size of the change in multiples of its limit. Always 0 for a model with no baseline. */
__attribute__((pcs("aapcs"))) float phasewatch_severity(void);

/* Whether the model in flash is whole, and a built-in signal gives the workstation's results.
   It ends with phasewatch_start. */
bool phasewatch_self_test(void);

#ifdef __cplusplus
}
#endif

#endif
