/* The sample clock, the ADC and the zero-crossing input: all that happens in interrupts but for the UART.
 *
 *   A0, A1   left and right EEG. Ground to AVCC spans 400 uV
 *   A2, A3   left and right impedance. Ground to AVCC spans 102.4 kOhm
 *   D7       tied to ground if there are impedance meters
 *   D8       a rising edge at each zero crossing of the mains, or at every other one
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "constants.h"

/* The time from sample to sample counts 1/65,536 of a CPU cycle. */
#define PERIOD_SCALE 65536
#define FREE_PERIOD ((int32_t)((F_CPU * (uint64_t)PERIOD_SCALE + RATE_HZ / 2) / RATE_HZ))

typedef struct {
    uint8_t codes[CHANNELS];
} Pair;

/* Both count CPU cycles. */
typedef struct {
    uint32_t time;
    int32_t phase; /* since the sample clock began its last round of 16 */
} Edge;

void sampler_start(void);
void sampler_set_period(int32_t period);

bool sampler_has_pair(void);
Pair sampler_take_pair(void);

/* Returns false if no edge has come since the last call. */
bool sampler_take_edge(Edge *edge);

/* In hundreds of ohms, or IMPEDANCE_UNKNOWN. */
int16_t sampler_impedance(uint8_t channel);
