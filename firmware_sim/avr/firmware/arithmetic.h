/* kernels/arithmetic.py. There is one rounding rule: to the nearest, and a half upward. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "constants.h"

/* For functions that are quick only once their constant arguments are known. */
#define INLINE static inline __attribute__((always_inline))

/* Where Python keeps the time of an event, the chip keeps its age in samples, which stops here. So nothing
 * goes wrong when the sample count wraps round. */
#define LONG_AGO INT16_MAX

INLINE void grow_older(int16_t *age)
{
    if (*age < LONG_AGO)
        ++*age;
}

INLINE int32_t shift_down(int32_t value, uint8_t bits)
{
    return (value + (1L << bits >> 1)) >> bits;
}

INLINE int16_t clip(int32_t value, int16_t limit)
{
    return value > limit ? limit : value < -limit ? -limit : value;
}

INLINE int32_t product(int16_t first, int16_t second)
{
    return (int32_t)first * second;
}

/* One step of a long division in base 256. GCC divides 16 bits by a constant with one multiplication, where
 * 32 bits would take it 600 cycles. */
INLINE uint8_t divide_byte(uint8_t byte, uint8_t *remainder, uint8_t divisor)
{
    uint8_t quotient = ((uint16_t)*remainder << 8 | byte) / divisor;
    *remainder = byte - quotient * divisor;
    return quotient;
}

/* The count is a constant: a power of two, times an odd number under 256. A quotient that is known to be
 * short saves half of the steps. */
INLINE int32_t long_division(int32_t total, uint16_t count, bool is_short)
{
    const uint8_t twos = __builtin_ctz(count), odd = count >> twos;
    union { int32_t whole; uint8_t bytes[4]; } number = {(total + count / 2) >> twos};
    if (odd == 1)
        return number.whole;

    /* C's division cuts toward zero. To floor a negative number, divide its complement. */
    uint8_t sign = number.whole < 0 ? 0xFF : 0, remainder = 0;
    if (is_short) {
        remainder = number.bytes[2] ^ sign;
    } else {
        number.bytes[3] = divide_byte(number.bytes[3] ^ sign, &remainder, odd) ^ sign;
        number.bytes[2] = divide_byte(number.bytes[2] ^ sign, &remainder, odd) ^ sign;
    }
    number.bytes[1] = divide_byte(number.bytes[1] ^ sign, &remainder, odd) ^ sign;
    number.bytes[0] = divide_byte(number.bytes[0] ^ sign, &remainder, odd) ^ sign;
    return number.whole;
}

INLINE int32_t divide(int32_t total, uint16_t count)
{
    return long_division(total, count, false);
}

/* The quotient must fit 16 bits, as a mean of samples does. */
INLINE int16_t divide_short(int32_t total, uint16_t count)
{
    return long_division(total, count, true);
}

INLINE uint32_t squared_distance(int16_t value, int16_t center)
{
    uint16_t distance = value > center ? (uint16_t)value - center : (uint16_t)center - value;
    if (distance > SQUARE_LIMIT)
        distance = SQUARE_LIMIT;
    return (uint32_t)distance * distance;
}
