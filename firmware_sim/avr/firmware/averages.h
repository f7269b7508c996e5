/* kernels/averages.py: moving averages, as running sums that are divided only at the end. */
#pragma once

#include "arithmetic.h"

typedef struct {
    int32_t change;
    int32_t total;
    uint8_t oldest; /* its place in the ring */
} Average;

/* Two passes of `length` points, over a ring of twice that. The second pass's sum changes by the first's less
 * the first's of old. */
INLINE int16_t average_twice(Average *average, int16_t *ring, uint8_t length, int16_t sample)
{
    uint8_t oldest = average->oldest;
    uint8_t middle = oldest < length ? oldest + length : oldest - length;
    average->change += (int32_t)sample - ring[middle] - ring[middle] + ring[oldest];
    average->total += average->change;
    ring[oldest] = sample;
    average->oldest = oldest == 2 * length - 1 ? 0 : oldest + 1;
    return divide_short(average->total, length * length);
}
