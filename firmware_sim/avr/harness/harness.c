/* An ATmega328P in simavr, with a bench around it: voltages on its ADC pins, edges on its zero-crossing input
 * and a host on its UART. It is a shared library for monitor/bench/avr_board.py, and keeps no time but the
 * chip's own cycles.
 */
#include <math.h>
#include <stdlib.h>

#include <simavr/avr_adc.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>

#include "constants.h"

#define CYCLES_PER_SAMPLE ((double)F_CPU / RATE_HZ)

/* simavr takes 11 bits for a byte, where the line takes 10. */
#define CYCLES_PER_BYTE 1500

/* simavr gives millivolts * 1023 / AVCC, so with this AVCC a count is exactly 5 mV. */
#define MV_PER_COUNT 5
#define AVCC_MV (1023 * MV_PER_COUNT)

/* Voltages between two samples lie on the line that joins them, in this many steps. An interrupt that is a
 * few cycles late then still reads the very sample. */
#define STEPS_PER_SAMPLE 16

#define PIND_ADDRESS 0x29

/* The host's first byte waits until the chip has started. */
#define START_UP_CYCLES (F_CPU / 200)

/* What happens around the chip for a while. Voltages are in counts of its 10-bit ADC. */
typedef struct {
    int64_t first_row; /* the number of the sample in row 0 */
    int64_t rows;
    const double *eeg; /* rows of left and right */
    double meters[CHANNELS];
    int64_t has_meters;
    double hum_peak, hum_hz, hum_cycles; /* the last is its phase at row 0 */
    int64_t edge_count;
    const int64_t *edges; /* the CPU cycles at which the zero-crossing input rises */
    int64_t inbox_bytes;
    const uint8_t *inbox;
    int64_t outbox_room;
    uint8_t *outbox;
    int64_t inbox_taken, outbox_bytes; /* results */
} Step;

/* The worst so far. */
typedef struct {
    int64_t sample_cycles;   /* awake from one sample to the next, interrupts included */
    int64_t main_stack;      /* bytes */
    int64_t interrupt_stack; /* on top of whatever it interrupted */
} Load;

typedef struct {
    Load load; /* first, so that Python can read it through the bench's address */
    avr_t *avr;
    Step *step;
    int64_t next_byte_cycle;
    int64_t first_conversion[CHANNELS];
    int64_t cycles_asleep, awake_at_last_sample;
    int interrupted_depth;
} Bench;

static avr_irq_t *adc(Bench *bench, int line)
{
    return avr_io_getirq(bench->avr, AVR_IOCTL_ADC_GETIRQ, line);
}

static double eeg_counts(Bench *bench, int channel)
{
    const Step *step = bench->step;
    int64_t now = bench->avr->cycle;
    /* Each channel's samples are lined up with its conversions, so that a clock of just 960 Hz reads them as
     * they are. It reads one sample late, for the line to the next one must be known. */
    if (!bench->first_conversion[channel])
        bench->first_conversion[channel] = now;
    double offset = fmod(bench->first_conversion[channel], CYCLES_PER_SAMPLE);
    double place = (now - offset) / CYCLES_PER_SAMPLE - 1 - step->first_row;
    place = fmin(fmax(round(place * STEPS_PER_SAMPLE) / STEPS_PER_SAMPLE, 0), step->rows - 1);
    double before = step->eeg[(int64_t)floor(place) * CHANNELS + channel];
    double after = step->eeg[(int64_t)ceil(place) * CHANNELS + channel];

    double seconds = (now - step->first_row * CYCLES_PER_SAMPLE) / F_CPU;
    double hum = step->hum_peak * sin(2 * M_PI * (step->hum_cycles + step->hum_hz * seconds));
    return before + (after - before) * (place - floor(place)) + hum;
}

static void count_cycles(Bench *bench)
{
    int64_t awake = bench->avr->cycle - bench->cycles_asleep;
    /* Start-up comes before the first sample, and is no part of it. */
    if (bench->awake_at_last_sample && awake - bench->awake_at_last_sample > bench->load.sample_cycles)
        bench->load.sample_cycles = awake - bench->awake_at_last_sample;
    bench->awake_at_last_sample = awake;
}

static void count_stack(Bench *bench)
{
    const avr_t *avr = bench->avr;
    int depth = avr->ramend - (avr->data[R_SPL] | avr->data[R_SPH] << 8);
    if (avr->interrupts.running_ptr) {
        if (depth - bench->interrupted_depth > bench->load.interrupt_stack)
            bench->load.interrupt_stack = depth - bench->interrupted_depth;
        return;
    }
    bench->interrupted_depth = depth;
    /* The pointer moves one byte at a time, with interrupts off, and means nothing in between. */
    if (avr->sreg[S_I] && depth > bench->load.main_stack)
        bench->load.main_stack = depth;
}

static void on_conversion(avr_irq_t *irq, uint32_t value, void *context)
{
    Bench *bench = context;
    union { uint32_t value; avr_adc_mux_t mux; } trigger = {value};
    int input = trigger.mux.src;
    if (input == 0)
        count_cycles(bench);
    /* The strap on D7. simavr forgets a pin's level at a reset, so it is set anew all the time. */
    bench->avr->data[PIND_ADDRESS] = !bench->step->has_meters << 7;
    double counts = input < CHANNELS ? eeg_counts(bench, input) : bench->step->meters[input % CHANNELS];
    uint32_t millivolts = MV_PER_COUNT * fmin(fmax(floor(counts), 0), 1023);
    avr_raise_irq(adc(bench, ADC_IRQ_ADC0 + input), millivolts);
}

static void on_byte_sent(avr_irq_t *irq, uint32_t byte, void *context)
{
    Step *step = ((Bench *)context)->step;
    if (step->outbox_bytes < step->outbox_room)
        step->outbox[step->outbox_bytes++] = byte;
}

/* simavr's own would sleep in real time. */
static void on_sleep(avr_t *avr, avr_cycle_count_t cycles)
{
    ((Bench *)avr->custom.data)->cycles_asleep += 1 + cycles;
}

/* It only cuts a sleep short, so that a run ends on time. */
static avr_cycle_count_t on_alarm(avr_t *avr, avr_cycle_count_t when, void *context)
{
    return 0;
}

/* simavr's own would print on the user's terminal. */
static void on_log(avr_t *avr, const int level, const char *format, va_list arguments)
{
}

static avr_irq_t *uart(Bench *bench, int line)
{
    return avr_io_getirq(bench->avr, AVR_IOCTL_UART_GETIRQ('0'), line);
}

static void run_until(Bench *bench, int64_t cycle)
{
    avr_t *avr = bench->avr;
    if (cycle > (int64_t)avr->cycle)
        avr_cycle_timer_register(avr, cycle - avr->cycle, on_alarm, NULL);
    while ((int64_t)avr->cycle < cycle && (avr->state == cpu_Running || avr->state == cpu_Sleeping)) {
        avr->run(avr);
        count_stack(bench);
    }
}

/* Runs up to `cycle`, while the host's bytes come in at the line's pace. */
static void run_with_host(Bench *bench, int64_t cycle)
{
    Step *step = bench->step;
    while (step->inbox_taken < step->inbox_bytes && bench->next_byte_cycle < cycle) {
        run_until(bench, bench->next_byte_cycle);
        avr_raise_irq(uart(bench, UART_IRQ_INPUT), step->inbox[step->inbox_taken++]);
        bench->next_byte_cycle = bench->avr->cycle + CYCLES_PER_BYTE;
    }
    run_until(bench, cycle);
}

Bench *bench_open(uint8_t *flash, uint32_t flash_bytes)
{
    avr_global_logger_set(on_log);
    Bench *bench = calloc(1, sizeof *bench);
    avr_t *avr = bench->avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    avr_loadcode(avr, flash, flash_bytes, 0);
    avr->frequency = F_CPU;
    avr->vcc = avr->avcc = avr->aref = AVCC_MV;
    avr->custom.data = bench;
    avr->sleep = on_sleep;
    bench->next_byte_cycle = START_UP_CYCLES;

    uint32_t no_flags = 0; /* by default it prints what is sent, and sleeps when polled */
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
    avr_irq_register_notify(uart(bench, UART_IRQ_OUTPUT), on_byte_sent, bench);
    avr_irq_register_notify(adc(bench, ADC_IRQ_OUT_TRIGGER), on_conversion, bench);
    return bench;
}

/* Runs to the end of the step's last row. Returns 0 if the chip has crashed. */
int bench_run(Bench *bench, Step *step)
{
    avr_irq_t *zero_crossing = avr_io_getirq(bench->avr, AVR_IOCTL_IOPORT_GETIRQ('B'), 0);
    bench->step = step;
    for (int64_t edge = 0; edge < step->edge_count; edge++) {
        run_with_host(bench, step->edges[edge]);
        avr_raise_irq(zero_crossing, 0);
        avr_raise_irq(zero_crossing, 1);
    }
    run_with_host(bench, (step->first_row + step->rows) * CYCLES_PER_SAMPLE);
    return bench->avr->state == cpu_Running || bench->avr->state == cpu_Sleeping;
}

/* Overwrites a register or a byte of RAM, as a discharge might. */
void bench_upset(Bench *bench, uint16_t address, uint8_t value)
{
    bench->avr->data[address] = value;
}

void bench_close(Bench *bench)
{
    avr_terminate(bench->avr);
    free(bench->avr);
    free(bench);
}
