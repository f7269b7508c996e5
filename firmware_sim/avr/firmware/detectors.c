#include "detectors.h"

#include "arithmetic.h"

#define DEAD_BAND ((TURN_UNITS + 1) >> 1)

void detector_start(Detector *detector)
{
    *detector = (Detector){.valley_age = LONG_AGO};
}

/* Tracks the extreme, and returns true once it is final. */
INLINE bool follow(Detector *detector, int16_t sample, bool by_crossing)
{
    int16_t value = detector->seeks_peak ? sample : -sample;
    if (value > detector->extreme) {
        detector->extreme = value;
        detector->first_age = detector->last_age = 0;
    } else if (by_crossing ? value <= -DEAD_BAND : (uint16_t)detector->extreme - value >= TURN_UNITS) {
        return true;
    } else if (value == detector->extreme) {
        detector->last_age = 0;
    }
    return false;
}

/* A valley closes one wave and opens the next, whether or not the first is kept. */
static void close_wave(Detector *detector, Find *find)
{
    int16_t valley = -detector->extreme;
    find->closed_age = detector->first_age - ((detector->first_age - detector->last_age) >> 1);
    find->period = detector->valley_age - find->closed_age;
    find->height = shift_down(2L * detector->peak - detector->valley - valley, 1);
    detector->valley = valley;
    detector->valley_age = find->closed_age;
}

/* Returns true if the turn was a valley. */
static bool turn_around(Detector *detector, int16_t sample, Find *find)
{
    if (detector->seeks_peak)
        detector->peak = detector->extreme;
    else
        close_wave(detector, find);
    detector->seeks_peak = !detector->seeks_peak;
    detector->extreme = detector->seeks_peak ? sample : -sample;
    detector->first_age = detector->last_age = 0;
    return detector->seeks_peak;
}

INLINE bool detect(Detector *detector, int16_t sample, Find *find, bool by_crossing)
{
    bool closed = follow(detector, sample, by_crossing) && turn_around(detector, sample, find);
    grow_older(&detector->first_age);
    grow_older(&detector->last_age);
    grow_older(&detector->valley_age);
    return closed && find->closed_age <= MAX_WAIT;
}

bool detect_fast(Detector *detector, int16_t sample, Find *find)
{
    return detect(detector, sample, find, false) && MIN_PERIOD <= find->period && find->period < SLOW_PERIOD;
}

bool detect_slow(Detector *detector, int16_t sample, Find *find)
{
    return detect(detector, sample, find, true) && SLOW_PERIOD <= find->period && find->period <= MAX_PERIOD;
}
