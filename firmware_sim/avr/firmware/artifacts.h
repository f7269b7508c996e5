/* kernels/artifacts.py: evidence is gathered over a tick and judged at its end. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "constants.h"

/* A power of two that holds the high-pass's taps. */
#define SPARSE_RING 32

enum { MAINS_50_HZ, MAINS_60_HZ, MAINS_KINDS };

/* A flag that follows its evidence only once that has lasted. */
typedef struct {
    uint8_t ticks;
    bool raised;
} Sustained;

typedef struct {
    int16_t lowest, highest;
} Range;

typedef struct {
    int32_t cosine, sine;
} Phasor;

/* The tick so far. Python keeps its samples; the chip adds each one up as it comes. */
typedef struct {
    uint8_t samples;
    Range raw, sparse;
    int32_t sparse_total;
    uint32_t sparse_squares; /* it may wrap round, which cancels in `tick_power` */
    int32_t high_squares;
    Phasor hum[MAINS_KINDS];
} Tick;

typedef struct {
    Tick tick;
    int32_t high_total; /* the high-pass's next output, so far */
    uint8_t newest;     /* its place in `sparse` */
    int16_t level;
    uint8_t stuck_ticks, judged_ticks, cautery_ticks;
    Sustained mains, emg;
    uint8_t status;
    uint8_t oldest_tick; /* its place in `means` and `powers` */
    int32_t means_total, powers_total;
    int16_t means[FLAT_TICKS];
    int32_t powers[FLAT_TICKS];
    int16_t sparse[SPARSE_RING];
} Artifacts;

void artifacts_start(Artifacts *artifacts);
void gather_evidence(Artifacts *artifacts, int16_t raw, int16_t notched);

/* Sets `status`, which holds through the next tick. */
void judge_tick(Artifacts *artifacts);

static inline bool is_stuck(const Artifacts *artifacts)
{
    return artifacts->stuck_ticks == STUCK_TICKS;
}
