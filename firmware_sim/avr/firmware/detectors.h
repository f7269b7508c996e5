/* kernels/detectors.py: both detectors seek a valley, a peak and a valley again. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    bool seeks_peak;
    int16_t extreme; /* the farthest so far, negated while it seeks a valley */
    int16_t first_age, last_age; /* of the extreme's plateau; the turn is taken to lie in the middle */
    int16_t valley, valley_age;
    int16_t peak;
} Detector;

/* A wave as a detector sees it: still delayed and shrunk by the filters. */
typedef struct {
    int16_t closed_age;
    int16_t period;
    uint16_t height;
} Find;

void detector_start(Detector *detector);

/* Each takes one sample, and returns true if that made it sure of a wave. */
bool detect_fast(Detector *detector, int16_t sample, Find *find);
bool detect_slow(Detector *detector, int16_t sample, Find *find);
