#include "chain.h"

#include <string.h>

void chain_start(Chain *chain, uint8_t channel)
{
    memset(chain, 0, sizeof *chain);
    reporter_start(&chain->reporter, channel);
    detector_start(&chain->fast_detector);
    detector_start(&chain->slow_detector);
    artifacts_start(&chain->artifacts);
}

static uint8_t status_of(const Chain *chain)
{
    return chain->artifacts.status | (chain->reporter.impedance > LEAD_OFF_UNITS ? STATUS_LEAD_OFF : 0);
}

static int16_t clean(Chain *chain, int16_t raw)
{
    int16_t notched = remove_hum(&chain->notch, raw);
    if (is_stuck(&chain->artifacts))
        notched = 0; /* or the held means would be shown as hum */
    gather_evidence(&chain->artifacts, raw, notched);
    return notched;
}

uint8_t chain_push(Chain *chain, int16_t raw, uint32_t now, WavePayload packets[MAX_WAVES_PER_SAMPLE])
{
    uint8_t count = 0;
    Find find;
    chain_catch_up(chain);
    note_status(&chain->reporter, status_of(chain));
    int16_t notched = clean(chain, raw);

    int16_t fast = average_twice(&chain->fast_average, chain->fast_ring, FAST_AVERAGE, notched);
    if (detect_fast(&chain->fast_detector, fast, &find))
        count += make_packet(&chain->reporter, &find, now, &packets[count]);

    int16_t slow = average_twice(&chain->slow_average, chain->slow_ring, SLOW_AVERAGE, fast);
    if (detect_slow(&chain->slow_detector, slow, &find))
        count += make_packet(&chain->reporter, &find, now, &packets[count]);
    return count;
}

void chain_catch_up(Chain *chain)
{
    if (chain->artifacts.tick.samples < TICK_SAMPLES)
        return;
    judge_tick(&chain->artifacts);
    uint8_t flags = status_of(chain);
    bool in_artifact = (flags & NOT_COUNTED) || chain->artifacts.stuck_ticks > 0;
    set_weight(&chain->notch, in_artifact, flags & STATUS_MAINS);
}

void chain_set_impedance(Chain *chain, int16_t impedance)
{
    chain_catch_up(chain);
    chain->reporter.impedance = impedance;
}
