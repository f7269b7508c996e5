#include "inbox.h"

#include <avr/interrupt.h>
#include <stddef.h>
#include <util/crc16.h>

/* Holds the longest frame that a host sends. */
#define RING_BYTES 64

#define SYNC_BYTES 2
#define PATIENCE_SAMPLES (RATE_HZ / 10)

static volatile uint8_t ring[RING_BYTES];
static volatile uint8_t head, tail;

static Frame frame;
static uint8_t received; /* bytes of it so far, the sync bytes included */
static uint16_t crc;
static uint8_t silent_samples;

/* A byte that finds no room is lost, and its frame's CRC then fails. */
ISR(USART_RX_vect)
{
    uint8_t next = (uint8_t)(head + 1) % RING_BYTES;
    ring[head] = UDR0;
    if (next != tail)
        head = next;
}

bool inbox_has_byte(void)
{
    return head != tail;
}

static void seek_sync(uint8_t byte)
{
    if (received == 1 && byte == SYNC_SECOND)
        received = SYNC_BYTES;
    else
        received = byte == SYNC_FIRST;
    crc = CRC_START;
}

static bool frame_is_sound(void)
{
    const uint8_t *given = &frame.bytes[frame.length];
    return frame.version == VERSION && crc == (given[0] | (uint16_t)given[1] << 8);
}

const Frame *inbox_take_byte(void)
{
    uint8_t byte = ring[tail];
    tail = (uint8_t)(tail + 1) % RING_BYTES;
    silent_samples = 0;
    if (received < SYNC_BYTES) {
        seek_sync(byte);
        return NULL;
    }
    ((uint8_t *)&frame)[received++ - SYNC_BYTES] = byte;
    if (received == HEADER_BYTES && frame.length > MAX_PAYLOAD) {
        received = 0;
    } else if (received <= HEADER_BYTES + frame.length) {
        crc = _crc_xmodem_update(crc, byte);
    } else if (received == HEADER_BYTES + frame.length + CRC_BYTES) {
        received = 0;
        if (frame_is_sound())
            return &frame;
    }
    return NULL;
}

void inbox_tick(void)
{
    if (++silent_samples == PATIENCE_SAMPLES)
        received = 0;
}
