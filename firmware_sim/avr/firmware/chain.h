/* kernels/flow.py, the 1986 profile: one channel from samples to wave packets. */
#pragma once

#include "artifacts.h"
#include "averages.h"
#include "notch.h"
#include "reporter.h"

/* A sample can end a fast wave and a slow one. */
#define MAX_WAVES_PER_SAMPLE 2

typedef struct {
    Reporter reporter;
    Detector fast_detector, slow_detector;
    Average fast_average, slow_average;
    int16_t fast_ring[2 * FAST_AVERAGE], slow_ring[2 * SLOW_AVERAGE];
    Notch notch;
    Artifacts artifacts;
} Chain;

void chain_start(Chain *chain, uint8_t channel);

/* Takes the sample with index `now`, and returns how many packets it wrote. */
uint8_t chain_push(Chain *chain, int16_t raw, uint32_t now, WavePayload packets[MAX_WAVES_PER_SAMPLE]);

/* Judges a tick that has ended. That is the chain's longest job, so the caller chooses when it is done. If it
 * has not by the next sample or impedance, it is done then. */
void chain_catch_up(Chain *chain);

/* It holds from the next sample on. */
void chain_set_impedance(Chain *chain, int16_t impedance);
