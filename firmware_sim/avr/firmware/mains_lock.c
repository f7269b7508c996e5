/* A run of like intervals between edges tells which mains it is, and how fast. On 60 Hz the clock takes that
 * speed at once, and a second-order loop of about 1.5 Hz then holds its phase.
 *
 * The phase to hold is whichever the first run ended on, so there is nothing to pull in while the notch
 * learns the hum. After a loss it is that same phase again, so what the notch has learned is still good.
 */
#include "mains_lock.h"

#include <stdlib.h>

#include "sampler.h"

/* An edge this soon after another is the falling zero crossing, or noise. */
#define BLANK_CYCLES (F_CPU / 80)
#define RUN_EDGES 8
#define PATIENCE_SAMPLES (RATE_HZ / 2)

/* 62 us, or 2 % of the hum. */
#define IN_PHASE_CYCLES 1000
/* Larger errors pull no harder, which keeps the rate within 0.8 % of the mains'. */
#define PULL_CYCLES 8000

/* A period that is longer by this delays the next round by one CPU cycle. */
#define PERIOD_PER_CYCLE (PERIOD_SCALE / SAMPLES_PER_MAINS_CYCLE)
#define PROPORTIONAL_GAIN (PERIOD_PER_CYCLE / 4)
#define INTEGRAL_GAIN (PERIOD_PER_CYCLE / 32)

static uint8_t clock = CLOCK_ACQUIRING;
static uint16_t centihertz;
static uint16_t samples_in_doubt;

static uint32_t last_time;
static struct {
    uint8_t nominal_hz; /* 50, 60, or 0 for neither */
    uint8_t edges;
    uint32_t start;
} run;

static struct {
    bool closed;
    bool has_phase;
    int32_t phase;
    int32_t period;
    uint8_t edges_in_phase;
} loop;

/* A hertz either way leaves room for a ceramic resonator, which can be 0.5 % off. */
static uint8_t nominal_hz(uint32_t interval)
{
    if (F_CPU / 61 < interval && interval < F_CPU / 59)
        return 60;
    if (F_CPU / 51 < interval && interval < F_CPU / 49)
        return 50;
    return 0;
}

static void run_free(uint8_t reason)
{
    clock = reason;
    samples_in_doubt = 0;
    loop.closed = false;
    sampler_set_period(FREE_PERIOD);
}

static void close_loop(int32_t cycle, int32_t phase)
{
    if (!loop.has_phase)
        loop.phase = phase;
    loop.has_phase = loop.closed = true;
    loop.period = cycle * PERIOD_PER_CYCLE;
    loop.edges_in_phase = 0;
}

/* Positive if the edge came late, the shorter way round. */
static int32_t phase_error(int32_t phase)
{
    int32_t cycle = (uint32_t)loop.period / PERIOD_PER_CYCLE;
    int32_t error = phase - loop.phase;
    if (error > cycle / 2)
        return error - cycle;
    return error < -cycle / 2 ? error + cycle : error;
}

static void steer(int32_t error)
{
    if (labs(error) < PULL_CYCLES)
        loop.period += error * INTEGRAL_GAIN;
    else
        error = error > 0 ? PULL_CYCLES : -PULL_CYCLES;
    sampler_set_period(loop.period + error * PROPORTIONAL_GAIN);
}

static void follow(int32_t phase)
{
    int32_t error = phase_error(phase);
    steer(error);
    if (labs(error) > IN_PHASE_CYCLES)
        loop.edges_in_phase = 0;
    else if (loop.edges_in_phase < RUN_EDGES)
        loop.edges_in_phase++;

    /* A loop that is still pulling in gets all the time it needs. One that claims a lock must show it. */
    if (loop.edges_in_phase == RUN_EDGES)
        clock = CLOCK_LOCKED;
    if (clock == CLOCK_FREE || loop.edges_in_phase > 0)
        samples_in_doubt = 0;
}

static void end_run(const Edge *edge)
{
    uint32_t cycle = (edge->time - run.start) / RUN_EDGES;
    centihertz = (100 * F_CPU + cycle / 2) / cycle;
    if (run.nominal_hz == 50)
        run_free(CLOCK_FREE_50_HZ);
    else if (!loop.closed)
        close_loop(cycle, edge->phase);
}

static void take_edge(const Edge *edge)
{
    uint32_t interval = edge->time - last_time;
    if (interval < BLANK_CYCLES)
        return;
    last_time = edge->time;

    uint8_t hz = nominal_hz(interval);
    bool goes_on = hz != 0 && hz == run.nominal_hz;
    if (goes_on && ++run.edges == RUN_EDGES)
        end_run(edge);
    if (!goes_on || run.edges == RUN_EDGES) {
        run.nominal_hz = hz;
        run.edges = 0;
        run.start = edge->time;
    }
    if (hz == 60 && loop.closed)
        follow(edge->phase);
}

void mains_lock_follow(void)
{
    Edge edge;
    if (sampler_take_edge(&edge))
        take_edge(&edge);
}

void mains_lock_tick(void)
{
    if (++samples_in_doubt == PATIENCE_SAMPLES) {
        run_free(CLOCK_FREE);
        centihertz = 0;
    }
}

uint8_t mains_lock_clock(void)
{
    return clock;
}

uint16_t mains_lock_centihertz(void)
{
    return centihertz;
}
