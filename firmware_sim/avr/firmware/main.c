/* The Glassbox front end on an ATmega328P. Interrupts take the samples and move the bytes. The main loop runs
 * each pair through the chains, answers the host, and sleeps.
 */
#include <avr/interrupt.h>
#include <avr/sleep.h>
#include <avr/wdt.h>
#include <stddef.h>

#include "chain.h"
#include "inbox.h"
#include "mains_lock.h"
#include "outbox.h"
#include "sampler.h"

/* At double speed, 16 MHz gives 117,647 baud. That is 2.1 % fast, as on every Uno. */
#define BAUD_DIVISOR ((F_CPU + 4 * BAUD) / (8 * BAUD) - 1)

static Chain chains[CHANNELS];
static uint32_t next_index;
static uint16_t waves_sent;
static SamplesPayload batch;
static uint16_t samples_since_status;
static uint8_t mode = MODE_STREAMING;
static uint8_t reset_cause __attribute__((section(".noinit")));

/* After the watchdog has reset the chip, it stays on with its shortest time until this is done. */
__attribute__((naked, used, section(".init3"))) static void note_reset_cause(void)
{
    reset_cause = MCUSR;
    MCUSR = 0;
    wdt_disable();
}

static void start_uart(void)
{
    UCSR0A = _BV(U2X0);
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
    UBRR0 = BAUD_DIVISOR;
    UCSR0B = _BV(RXCIE0) | _BV(RXEN0) | _BV(TXEN0);
}

static void start_chains(void)
{
    for (uint8_t channel = 0; channel < CHANNELS; channel++)
        chain_start(&chains[channel], channel);
    next_index = waves_sent = 0;
}

/* Only a test can wait for room. Samples from the ADC keep coming. */
static void send(uint8_t type, const void *payload, uint8_t length)
{
    while (mode == MODE_TEST && !outbox_fits(length))
        sleep_cpu();
    outbox_send(type, payload, length);
}

static void send_status(void)
{
    StatusPayload status = {
        .mode = mode,
        .clock = mains_lock_clock(),
        .adc_bits = 8,
        .test_window = 1,
        .step_units = ADC_STEP_UNITS,
        .mains_centihertz = mains_lock_centihertz(),
        .dropped_frames = outbox_dropped(),
        .reset_cause = reset_cause,
        .name = BOARD_NAME,
    };
    send(FRAME_STATUS, &status, sizeof status);
}

static void send_ack(void)
{
    AckPayload ack = {.next_index = next_index, .waves = waves_sent};
    send(FRAME_TEST_ACK, &ack, sizeof ack);
}

static void set_impedances(const int16_t impedance[CHANNELS])
{
    for (uint8_t channel = 0; channel < CHANNELS; channel++)
        chain_set_impedance(&chains[channel], impedance[channel]);
}

static void run_chains(const int16_t pair[CHANNELS])
{
    for (uint8_t channel = 0; channel < CHANNELS; channel++) {
        WavePayload packets[MAX_WAVES_PER_SAMPLE];
        uint8_t count = chain_push(&chains[channel], pair[channel], next_index, packets);
        for (uint8_t wave = 0; wave < count && mode != MODE_STOPPED; wave++, waves_sent++)
            send(FRAME_WAVE, &packets[wave], sizeof packets[wave]);
    }
    next_index++;
    /* Both ticks end at once. The left one is judged now, and the right one in the next sample's time. */
    chain_catch_up(&chains[0]);
}

/* The impedances change only here, so a host can work out the same waves from the frames. */
static void begin_batch(void)
{
    batch.index = next_index;
    batch.clock = mains_lock_clock();
    for (uint8_t channel = 0; channel < CHANNELS; channel++)
        batch.impedance[channel] = sampler_impedance(channel);
    set_impedances(batch.impedance);
}

static void take_own_pair(Pair pair)
{
    uint8_t place = next_index % SAMPLES_PER_FRAME;
    if (place == 0)
        begin_batch();
    for (uint8_t channel = 0; channel < CHANNELS; channel++)
        batch.pairs[place][channel] = (pair.codes[channel] - ADC_CODES / 2) * ADC_STEP_UNITS;
    run_chains(batch.pairs[place]);
    if (place == SAMPLES_PER_FRAME - 1 && mode == MODE_STREAMING)
        send(FRAME_SAMPLES, &batch, sizeof batch);
}

static void take_supplied_pairs(const Frame *frame)
{
    const uint8_t head_bytes = offsetof(SamplesPayload, pairs), pair_bytes = sizeof frame->samples.pairs[0];
    uint8_t bytes = frame->length - head_bytes;
    bool has_pairs = frame->length > head_bytes && frame->length <= sizeof frame->samples;
    if (has_pairs && bytes % pair_bytes == 0 && frame->samples.index == next_index) {
        set_impedances(frame->samples.impedance);
        for (uint8_t place = 0; place < bytes / pair_bytes; place++)
            run_chains(frame->samples.pairs[place]);
    }
    send_ack();
}

static void set_mode(uint8_t new_mode)
{
    if (mode == MODE_TEST || new_mode == MODE_TEST)
        start_chains();
    mode = new_mode;
}

static void obey(const Frame *frame)
{
    switch (frame->type) {
    case FRAME_START:
    case FRAME_STOP:
        set_mode(frame->type == FRAME_START ? MODE_STREAMING : MODE_STOPPED);
        send_status();
        break;
    case FRAME_HELLO:
        send_status();
        break;
    case FRAME_TEST_BEGIN:
        set_mode(MODE_TEST);
        send_ack();
        break;
    case FRAME_TEST_SAMPLES:
        if (mode == MODE_TEST)
            take_supplied_pairs(frame);
        break;
    }
}

/* The samples on either side of it have the chains' longest job, so all that can wait does. */
static bool is_beside_tick_end(void)
{
    uint8_t samples = chains[CHANNELS - 1].artifacts.tick.samples;
    return mode != MODE_TEST && samples >= TICK_SAMPLES - 1;
}

static void do_chores(void)
{
    mains_lock_follow();
    if (samples_since_status >= RATE_HZ) {
        samples_since_status -= RATE_HZ;
        if (mode == MODE_STREAMING)
            send_status();
    }
}

/* Only this feeds the watchdog, so it also bites when the timer or the ADC stops. */
static void on_sample(Pair pair)
{
    wdt_reset();
    inbox_tick();
    mains_lock_tick();
    samples_since_status++;
    if (!is_beside_tick_end())
        do_chores();
    if (mode != MODE_TEST)
        take_own_pair(pair);
}

/* The instruction after `sei` runs before any interrupt, so none slips in between the check and the sleep. */
static void sleep_if_idle(void)
{
    cli();
    if (!sampler_has_pair() && !inbox_has_byte()) {
        sei();
        sleep_cpu();
    }
    sei();
}

int main(void)
{
    wdt_enable(WDTO_250MS);
    set_sleep_mode(SLEEP_MODE_IDLE);
    sleep_enable();
    start_chains();
    start_uart();
    sampler_start();
    sei();
    send_status();
    for (;;) {
        const Frame *frame;
        if (sampler_has_pair())
            on_sample(sampler_take_pair());
        else if (inbox_has_byte() && (frame = inbox_take_byte()))
            obey(frame);
        else
            sleep_if_idle();
    }
}
