/* kernels/notch.py: one running mean for each of the 16 phases of the mains cycle. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "constants.h"

typedef struct {
    uint8_t slot;
    uint8_t weight; /* in 256ths; 0 while the means are held */
    uint8_t age_ticks;
    uint16_t held_ticks;
    bool primed;
    int32_t means[SAMPLES_PER_MAINS_CYCLE];
} Notch;

int16_t remove_hum(Notch *notch, int16_t sample);

/* Once a tick: hold the means through an artifact, and learn quickly when they no longer fit. */
void set_weight(Notch *notch, bool in_artifact, bool hum_left);
