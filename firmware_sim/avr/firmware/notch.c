#include "notch.h"

#include "arithmetic.h"

static uint8_t weight_at(uint8_t age_ticks)
{
    uint8_t weight = 1 << (NOTCH_FRACTION_BITS - 1);
    for (; age_ticks > 0; age_ticks >>= 1)
        weight >>= 1;
    return weight;
}

static void prime(Notch *notch, int16_t offset)
{
    for (uint8_t slot = 0; slot < SAMPLES_PER_MAINS_CYCLE; slot++)
        notch->means[slot] = offset * (1L << NOTCH_FRACTION_BITS);
    notch->weight = weight_at(0);
    notch->primed = true;
}

int16_t remove_hum(Notch *notch, int16_t sample)
{
    if (!notch->primed)
        prime(notch, sample);
    int32_t *mean = &notch->means[notch->slot++ % SAMPLES_PER_MAINS_CYCLE];
    *mean += (sample - shift_down(*mean, NOTCH_FRACTION_BITS)) * notch->weight;
    return clip(sample - shift_down(*mean, NOTCH_FRACTION_BITS), FULL_SCALE_UNITS);
}

void set_weight(Notch *notch, bool in_artifact, bool hum_left)
{
    if (!in_artifact)
        notch->held_ticks = 0;
    else if (notch->held_ticks < NOTCH_HOLD_TICKS)
        notch->held_ticks++;

    if (notch->held_ticks == NOTCH_HOLD_TICKS) {
        notch->age_ticks = 1;
    } else if (in_artifact) {
        notch->weight = 0;
        return;
    } else {
        uint8_t oldest = hum_left ? NOTCH_RELEARN_TICKS : NOTCH_SETTLED_TICKS;
        notch->age_ticks = notch->age_ticks < oldest ? notch->age_ticks + 1 : oldest;
    }
    notch->weight = weight_at(notch->age_ticks);
}
