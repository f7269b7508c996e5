/* kernels/reporter.py: from what a detector found to a wave packet, corrected for the filters and flagged. */
#pragma once

#include "detectors.h"
#include "frames.h"

typedef struct {
    int16_t age;              /* of the first sample */
    int16_t flag_ages[FLAGS]; /* of the last sample that had each flag */
    int16_t impedance;
    uint8_t channel;
} Reporter;

void reporter_start(Reporter *reporter, uint8_t channel);

/* A new sample has come, with these flags. */
void note_status(Reporter *reporter, uint8_t status);

/* Returns false if the wave is not to be reported. `now` is the index of the present sample. */
bool make_packet(const Reporter *reporter, const Find *find, uint32_t now, WavePayload *packet);
