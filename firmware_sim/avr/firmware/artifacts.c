#include "artifacts.h"

#include "arithmetic.h"
#include "tables.h"

#define MIDDLE_TAP (HIGH_PASS_TAPS / 2)
#define TAP_SHARES (SPARSE_STEP - 2)
#define TAPS_PER_SHARE ((MIDDLE_TAP + TAP_SHARES - 1) / TAP_SHARES)

_Static_assert(HIGH_PASS_TAPS <= SPARSE_RING && SPARSE_SAMPLES <= SPARSE_RING, "the ring is too short");

static void begin_tick(Artifacts *artifacts)
{
    artifacts->tick = (Tick){.raw = {INT16_MAX, INT16_MIN}, .sparse = {INT16_MAX, INT16_MIN}};
}

void artifacts_start(Artifacts *artifacts)
{
    *artifacts = (Artifacts){0};
    begin_tick(artifacts);
}

INLINE void widen(Range *range, int16_t value)
{
    if (value < range->lowest)
        range->lowest = value;
    if (value > range->highest)
        range->highest = value;
}

INLINE int16_t sparse_at(const Artifacts *artifacts, uint8_t age)
{
    return artifacts->sparse[(uint8_t)(artifacts->newest - age) % SPARSE_RING];
}

/* Only the outermost tap needs the sparse sample itself, so the others are shared out over the samples that
 * come before it. The first of those is spared, for it may have a tick to judge. Until the sparse sample has
 * come, the ring's ages are one short. */
static void add_inner_taps(Artifacts *artifacts, uint8_t share)
{
    int32_t total = artifacts->high_total;
    uint8_t tap = 1 + share * TAPS_PER_SHARE;
    for (uint8_t count = 0; count < TAPS_PER_SHARE && tap <= MIDDLE_TAP; count++, tap++) {
        int32_t samples = sparse_at(artifacts, tap - 1);
        if (tap != MIDDLE_TAP)
            samples += sparse_at(artifacts, 2 * MIDDLE_TAP - tap - 1);
        total += samples * FROM_FLASH(HIGH_PASS[tap]);
    }
    artifacts->high_total = total;
}

static int16_t finish_high_pass(Artifacts *artifacts, int16_t sample)
{
    artifacts->sparse[++artifacts->newest % SPARSE_RING] = sample;
    int32_t outer = (int32_t)sample + sparse_at(artifacts, 2 * MIDDLE_TAP);
    int32_t total = artifacts->high_total + outer * FROM_FLASH(HIGH_PASS[0]);
    artifacts->high_total = 0;
    return clip(shift_down(total, HIGH_PASS_FRACTION_BITS), SQUARE_LIMIT);
}

static void add_sparse_sample(Tick *tick, int16_t sample, int16_t high)
{
    uint8_t index = tick->samples / SPARSE_STEP;
    widen(&tick->sparse, sample);
    tick->sparse_total += sample;
    tick->sparse_squares += product(sample, sample);
    tick->high_squares += product(high, high);
    for (uint8_t mains = 0; mains < MAINS_KINDS; mains++) {
        tick->hum[mains].cosine += product(high, FROM_FLASH(MAINS_COSINES[mains][index]));
        tick->hum[mains].sine += product(high, FROM_FLASH(MAINS_SINES[mains][index]));
    }
}

void gather_evidence(Artifacts *artifacts, int16_t raw, int16_t notched)
{
    Tick *tick = &artifacts->tick;
    widen(&tick->raw, raw);
    uint8_t step = tick->samples % SPARSE_STEP;
    if (step == SPARSE_STEP - 1)
        add_sparse_sample(tick, notched, finish_high_pass(artifacts, notched));
    else if (step > 0)
        add_inner_taps(artifacts, step - 1);
    tick->samples++;
}

/* The sparse samples' mean square about `center`. The running sums give it, unless a distance is clipped. */
static int32_t tick_power(const Artifacts *artifacts, int16_t center)
{
    const Tick *tick = &artifacts->tick;
    uint32_t total = 0;
    uint16_t above = (uint16_t)tick->sparse.highest - center, below = (uint16_t)center - tick->sparse.lowest;
    if (above <= SQUARE_LIMIT && below <= SQUARE_LIMIT) {
        uint32_t cross = 2 * tick->sparse_total - product(center, SPARSE_SAMPLES);
        total = tick->sparse_squares - cross * center;
    } else {
        for (uint8_t age = 0; age < SPARSE_SAMPLES; age++)
            total += squared_distance(sparse_at(artifacts, age), center);
    }
    return divide(total, SPARSE_SAMPLES);
}

static int32_t squared_amplitude(int32_t total)
{
    int16_t amplitude = divide_short(total, (SPARSE_SAMPLES / 2) << WAVE_FRACTION_BITS);
    return product(amplitude, amplitude);
}

static int32_t hum_power(const Phasor *hum)
{
    return shift_down(squared_amplitude(hum->cosine) + squared_amplitude(hum->sine), 1);
}

static bool sustain(Sustained *flag, bool evidence)
{
    if (evidence)
        flag->ticks += flag->ticks < SUSTAINED_TICKS;
    else
        flag->ticks -= flag->ticks > 0;
    flag->raised = flag->ticks == SUSTAINED_TICKS || (flag->raised && flag->ticks > 0);
    return flag->raised;
}

/* Splits the power above 30 Hz into hum and the rest, which is muscle or, if very large, cautery. */
static uint8_t check_high_frequencies(Artifacts *artifacts, int32_t whole_power)
{
    const Tick *tick = &artifacts->tick;
    int32_t hum_50 = hum_power(&tick->hum[MAINS_50_HZ]), hum_60 = hum_power(&tick->hum[MAINS_60_HZ]);
    int32_t hum = hum_50 > hum_60 ? hum_50 : hum_60;
    int32_t broad = divide(tick->high_squares, SPARSE_SAMPLES) - hum;

    if (broad > CAUTERY_POWER && broad > hum)
        artifacts->cautery_ticks = CAUTERY_HOLD_TICKS;
    else
        artifacts->cautery_ticks -= artifacts->cautery_ticks > 0;
    bool is_hum = hum > MAINS_POWER && hum > broad;
    int32_t leak = (uint32_t)whole_power / EMG_SHARE;
    bool is_muscle = broad > EMG_POWER && broad > hum >> 2 && broad > leak;
    bool mains = sustain(&artifacts->mains, is_hum);
    bool cautery = artifacts->cautery_ticks > 0;
    bool emg = sustain(&artifacts->emg, is_muscle && !cautery);
    return (mains ? STATUS_MAINS : 0) | (emg ? STATUS_EMG : 0) | (cautery ? STATUS_CAUTERY : 0);
}

static bool check_rails(const Tick *tick)
{
    return tick->raw.lowest <= LOW_RAIL || tick->raw.highest >= HIGH_RAIL;
}

/* The input has not changed for half a second. */
static bool check_stuck(Artifacts *artifacts)
{
    Range raw = artifacts->tick.raw;
    if (raw.lowest != raw.highest)
        artifacts->stuck_ticks = 0;
    else if (raw.lowest != artifacts->level)
        artifacts->stuck_ticks = 1;
    else
        artifacts->stuck_ticks += artifacts->stuck_ticks < STUCK_TICKS;
    artifacts->level = raw.lowest;
    return is_stuck(artifacts);
}

static void remember_tick(Artifacts *artifacts, int16_t center, int32_t power)
{
    uint8_t oldest = artifacts->oldest_tick;
    artifacts->means_total += (int32_t)center - artifacts->means[oldest];
    artifacts->powers_total += power - artifacts->powers[oldest];
    artifacts->means[oldest] = center;
    artifacts->powers[oldest] = power;
    artifacts->oldest_tick = oldest == FLAT_TICKS - 1 ? 0 : oldest + 1;
    artifacts->judged_ticks += artifacts->judged_ticks < FLAT_TICKS;
}

/* The last second is flatter than an amplifier's own noise, within its ticks and between them. */
static bool check_flat(const Artifacts *artifacts)
{
    if (artifacts->judged_ticks < FLAT_TICKS || artifacts->powers_total >= FLAT_TICKS * FLAT_POWER)
        return false;
    int16_t within = divide_short(artifacts->powers_total, FLAT_TICKS);
    int16_t center = divide_short(artifacts->means_total, FLAT_TICKS);
    int32_t between = 0;
    for (uint8_t tick = 0; tick < FLAT_TICKS; tick++)
        between += squared_distance(artifacts->means[tick], center);
    return within + divide(between, FLAT_TICKS) < FLAT_POWER;
}

void judge_tick(Artifacts *artifacts)
{
    int16_t center = divide_short(artifacts->tick.sparse_total, SPARSE_SAMPLES);
    int32_t power = tick_power(artifacts, center);
    remember_tick(artifacts, center, power);
    uint8_t noise = check_high_frequencies(artifacts, power);
    bool railed = check_rails(&artifacts->tick);
    bool dead = check_stuck(artifacts) || check_flat(artifacts);
    artifacts->status = (dead ? STATUS_DEAD : noise) | (railed ? STATUS_OVERVOLTAGE : 0);
    begin_tick(artifacts);
}
