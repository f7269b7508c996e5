#include "reporter.h"

#include "arithmetic.h"
#include "tables.h"

void reporter_start(Reporter *reporter, uint8_t channel)
{
    *reporter = (Reporter){.age = -1, .impedance = IMPEDANCE_UNKNOWN, .channel = channel};
    for (uint8_t flag = 0; flag < FLAGS; flag++)
        reporter->flag_ages[flag] = LONG_AGO;
}

void note_status(Reporter *reporter, uint8_t status)
{
    grow_older(&reporter->age);
    for (uint8_t flag = 0; flag < FLAGS; flag++, status >>= 1) {
        if (status & 1)
            reporter->flag_ages[flag] = 0;
        else
            grow_older(&reporter->flag_ages[flag]);
    }
}

static uint8_t status_since(const Reporter *reporter, int16_t age)
{
    uint8_t status = 0;
    for (uint8_t flag = 0, bit = 1; flag < FLAGS; flag++, bit <<= 1)
        if (reporter->flag_ages[flag] <= age)
            status |= bit;
    return status;
}

bool make_packet(const Reporter *reporter, const Find *find, uint32_t now, WavePayload *packet)
{
    bool fast = find->period < SLOW_PERIOD;
    int16_t closed_age = find->closed_age + FROM_FLASH(LAGS[find->period]);
    int16_t opened_age = closed_age + find->period;
    uint16_t gain = FROM_FLASH(GAINS[find->period]);
    int32_t amplitude = shift_down((uint32_t)find->height * gain, GAIN_FRACTION_BITS);
    if (amplitude < MIN_AMPLITUDE || opened_age + (fast ? FAST_REACH : SLOW_REACH) > reporter->age)
        return false;

    packet->time = now - (closed_age > 0 ? closed_age : 0);
    packet->detected = now;
    packet->period = find->period;
    packet->amplitude = clip(amplitude, FULL_SCALE_UNITS);
    packet->impedance = reporter->impedance;
    packet->channel = reporter->channel;
    packet->kind = fast ? KIND_FAST : KIND_SLOW;
    packet->status = status_since(reporter, opened_age);
    if (amplitude > OVERVOLTAGE_UNITS)
        packet->status |= STATUS_OVERVOLTAGE;
    return true;
}
