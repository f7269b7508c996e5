/* The frames of docs/protocol.md. The AVR is little-endian and pads nothing, so a struct is a payload. */
#pragma once

#include <stdint.h>

#include "constants.h"

typedef struct {
    uint32_t index;
    uint8_t clock;
    int16_t impedance[CHANNELS];
    int16_t pairs[SAMPLES_PER_FRAME][CHANNELS];
} SamplesPayload;

typedef struct {
    uint32_t time;
    uint32_t detected;
    int16_t period;
    int16_t amplitude;
    int16_t impedance;
    uint8_t channel;
    uint8_t kind;
    uint8_t status;
} WavePayload;

typedef struct {
    uint8_t mode;
    uint8_t clock;
    uint8_t adc_bits;
    uint8_t test_window;
    uint16_t step_units;
    uint16_t mains_centihertz;
    uint16_t dropped_frames;
    uint8_t reset_cause;
    char name[sizeof BOARD_NAME - 1];
} StatusPayload;

typedef struct {
    uint32_t next_index;
    uint16_t waves;
} AckPayload;

typedef struct {
    uint8_t version;
    uint8_t type;
    uint8_t counter;
    uint8_t length;
    union {
        uint8_t bytes[MAX_PAYLOAD + CRC_BYTES];
        SamplesPayload samples;
    };
} Frame;
