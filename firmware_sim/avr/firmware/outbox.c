/* The ring holds bare frames. The interrupt adds the sync bytes and the CRC as they go out, which spreads
 * that work evenly over the samples.
 */
#include "outbox.h"

#include <avr/interrupt.h>
#include <util/crc16.h>

#include "constants.h"

/* In the ring, a frame is its size, then all that the CRC covers: version, type, counter, length, payload. */
#define CHECKED_HEADER_BYTES 4

/* With 256 bytes, its 8-bit positions wrap by themselves. */
static volatile uint8_t ring[256];
static volatile uint8_t head, tail;

static uint8_t counter;
static uint16_t dropped;

static enum { SEND_SYNC_FIRST, SEND_SYNC_SECOND, SEND_BODY, SEND_CRC_LOW, SEND_CRC_HIGH } stage;
static uint8_t body_left;
static uint16_t crc;

bool outbox_fits(uint8_t length)
{
    uint8_t room = tail - head - 1;
    return room >= 1 + CHECKED_HEADER_BYTES + length;
}

void outbox_send(uint8_t type, const void *payload, uint8_t length)
{
    /* A dropped frame uses up its number too, which tells the host of it. */
    uint8_t number = counter++;
    if (!outbox_fits(length)) {
        dropped += dropped < UINT16_MAX;
        return;
    }
    uint8_t at = head;
    ring[at++] = CHECKED_HEADER_BYTES + length;
    ring[at++] = VERSION;
    ring[at++] = type;
    ring[at++] = number;
    ring[at++] = length;
    for (const uint8_t *byte = payload; length; length--)
        ring[at++] = *byte++;
    head = at;
    UCSR0B |= _BV(UDRIE0);
}

uint16_t outbox_dropped(void)
{
    return dropped;
}

ISR(USART_UDRE_vect)
{
    if (stage == SEND_BODY) {
        uint8_t byte = ring[tail++];
        UDR0 = byte;
        crc = _crc_xmodem_update(crc, byte);
        if (--body_left == 0)
            stage = SEND_CRC_LOW;
    } else if (stage == SEND_CRC_LOW) {
        UDR0 = crc;
        stage = SEND_CRC_HIGH;
    } else if (stage == SEND_CRC_HIGH) {
        UDR0 = crc >> 8;
        stage = SEND_SYNC_FIRST;
    } else if (stage == SEND_SYNC_SECOND) {
        UDR0 = SYNC_SECOND;
        body_left = ring[tail++];
        crc = CRC_START;
        stage = SEND_BODY;
    } else if (tail != head) {
        UDR0 = SYNC_FIRST;
        stage = SEND_SYNC_SECOND;
    } else {
        UCSR0B &= ~_BV(UDRIE0);
    }
}
