#include "sampler.h"

#include <avr/interrupt.h>
#include <util/atomic.h>

/* The main loop may fall this far behind. Only in test mode does it, and there it has no use for them. */
#define QUEUE_PAIRS 8

enum { INPUT_LEFT, INPUT_RIGHT, INPUT_LEFT_METER, INPUT_RIGHT_METER };

static volatile int32_t period = FREE_PERIOD;
static uint16_t period_fraction; /* what the whole cycles so far have left over */
static uint32_t sample_time;     /* of the last sample */
static uint32_t round_time;      /* of the last one in slot 0 */
static uint8_t slot;

static uint8_t input;
static volatile Pair queue[QUEUE_PAIRS];
static volatile uint8_t queue_head, queue_tail;
static volatile int16_t meters[CHANNELS] = {IMPEDANCE_UNKNOWN, IMPEDANCE_UNKNOWN};

static volatile Edge last_edge;
static volatile bool edge_is_new;

void sampler_start(void)
{
    PORTB |= _BV(PORTB0); /* pull-ups, so that neither pin floats when nothing is fitted */
    PORTD |= _BV(PORTD7);
    DIDR0 = _BV(ADC0D) | _BV(ADC1D) | _BV(ADC2D) | _BV(ADC3D);

    TCCR1A = 0;
    TCCR1B = _BV(ICNC1) | _BV(ICES1) | _BV(WGM12);
    OCR1A = FREE_PERIOD / PERIOD_SCALE - 1;
    TIMSK1 = _BV(OCIE1A) | _BV(ICIE1);
    TCCR1B |= _BV(CS10);
}

void sampler_set_period(int32_t new_period)
{
    ATOMIC_BLOCK(ATOMIC_RESTORESTATE) { period = new_period; }
}

bool sampler_has_pair(void)
{
    return queue_head != queue_tail;
}

Pair sampler_take_pair(void)
{
    Pair pair = queue[queue_tail];
    queue_tail = (queue_tail + 1) % QUEUE_PAIRS;
    return pair;
}

bool sampler_take_edge(Edge *edge)
{
    if (!edge_is_new)
        return false;
    ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
        *edge = last_edge;
        edge_is_new = false;
    }
    return true;
}

int16_t sampler_impedance(uint8_t channel)
{
    int16_t reading = IMPEDANCE_UNKNOWN;
    if (bit_is_clear(PIND, PIND7))
        ATOMIC_BLOCK(ATOMIC_RESTORESTATE) { reading = meters[channel]; }
    return reading;
}

static inline void convert(uint8_t next_input)
{
    input = next_input;
    ADMUX = _BV(REFS0) | next_input;
    ADCSRA = _BV(ADEN) | _BV(ADSC) | _BV(ADIE) | _BV(ADPS2) | _BV(ADPS1); /* 250 kHz: 52 us for each input */
}

/* From the ADC's 10 bits to the nearest of 8, so that half of AVCC is the middle of code 128. */
static inline uint8_t nearest_code(uint16_t count)
{
    return count < 1022 ? (count + 2) >> 2 : 255;
}

ISR(TIMER1_COMPA_vect)
{
    convert(INPUT_LEFT);
    sample_time += OCR1A + 1;
    slot = (slot + 1) % SAMPLES_PER_MAINS_CYCLE;
    if (slot == 0)
        round_time = sample_time;
    uint32_t due = period + period_fraction;
    OCR1A = (uint16_t)(due / PERIOD_SCALE) - 1;
    period_fraction = due % PERIOD_SCALE;
}

/* Each sample converts left, then right, then one of the two meters in turn. */
ISR(ADC_vect)
{
    uint16_t count = ADC;
    if (input == INPUT_LEFT) {
        convert(INPUT_RIGHT);
        queue[queue_head].codes[0] = nearest_code(count);
    } else if (input == INPUT_RIGHT) {
        convert(INPUT_LEFT_METER + slot % CHANNELS);
        queue[queue_head].codes[1] = nearest_code(count);
        queue_head = (queue_head + 1) % QUEUE_PAIRS;
    } else {
        meters[input - INPUT_LEFT_METER] = count;
        ADCSRA = 0; /* by the data sheet, an ADC that is left on starts a conversion when the CPU sleeps */
    }
}

ISR(TIMER1_CAPT_vect)
{
    uint16_t count = ICR1;
    uint32_t time = sample_time + count;
    /* This interrupt goes before the sample's, so the timer may have started over with that one still due. */
    if (bit_is_set(TIFR1, OCF1A) && count < OCR1A / 2)
        time += OCR1A + 1;
    last_edge.time = time;
    last_edge.phase = time - round_time;
    edge_is_new = true;
}
