/* Sends version 2 of the Glassbox serial protocol (docs/protocol.md): up to 32 channels of up to 24 bits.
 *
 * C99 or C++. It needs no library and no heap, and reads nothing from the host.
 *
 *     static void put(const uint8_t *bytes, size_t count) { Serial.write(bytes, count); }
 *     static const char *const labels[] = {"C3", "C4"};
 *     static glassbox board;
 *
 *     glassbox_begin(&board, put, "my board", 2, labels, 24, 250.0f, 0.0223517f);     once
 *     int32_t row[2] = {glassbox_from_24(adc), glassbox_from_24(adc + 3)};
 *     glassbox_send(&board, row);                                                     for each row
 *
 * Call these functions from one place only, and not from both an interrupt and the main loop.
 */
#ifndef GLASSBOX_H
#define GLASSBOX_H

#include <stddef.h>
#include <stdint.h>

#define GLASSBOX_MAX_CHANNELS 32
#define GLASSBOX_MAX_BITS 24
#define GLASSBOX_MAX_TEXT 16
#define GLASSBOX_MAX_PAYLOAD 64
#define GLASSBOX_HEADER_BYTES 6
#define GLASSBOX_FRAMES_PER_S 100 /* at least, so that no row waits longer than 10 ms */

enum { GLASSBOX_SAMPLES = 0x01, GLASSBOX_STATUS = 0x03, GLASSBOX_CHANNEL = 0x05, GLASSBOX_SCALE = 0x06 };

typedef char glassbox_needs_a_float_of_32_bits[sizeof(float) == 4 ? 1 : -1];

/* Gets one whole frame, which it must send or copy before it returns. */
typedef void (*glassbox_writer)(const uint8_t *bytes, size_t count);

typedef struct {
    /* Yours to set after glassbox_begin, if you know them. */
    const int16_t *impedances; /* one for each channel, in hundreds of ohms, or -1 */
    const float *scales;       /* microvolts to a count for each channel, where their gains differ */
    uint16_t dropped_frames;
    uint8_t reset_cause;

    glassbox_writer write;
    const char *name;
    const char *const *labels;
    float rate_hz, uv_per_count;
    uint32_t rows_per_s, rows_to_status, rows_waiting, index;
    uint8_t channels, bits, counter, length;
    uint8_t frame[GLASSBOX_HEADER_BYTES + GLASSBOX_MAX_PAYLOAD + 2];
} glassbox;

static inline void glassbox_put_(glassbox *board, uint32_t value, uint8_t bytes)
{
    for (; bytes > 0; bytes--, value >>= 8)
        board->frame[GLASSBOX_HEADER_BYTES + board->length++] = (uint8_t)value;
}

static inline void glassbox_put_float_(glassbox *board, float value)
{
    uint32_t pattern = 0;
    for (size_t at = 0; at < sizeof pattern; at++)
        ((unsigned char *)&pattern)[at] = ((const unsigned char *)&value)[at];
    glassbox_put_(board, pattern, 4);
}

static inline void glassbox_put_text_(glassbox *board, const char *text)
{
    for (uint8_t at = 0; text && at < GLASSBOX_MAX_TEXT && text[at]; at++)
        glassbox_put_(board, (uint8_t)text[at], 1);
}

/* CRC-16/CCITT-FALSE. */
static inline uint16_t glassbox_crc(const uint8_t *bytes, size_t count)
{
    uint16_t crc = 0xFFFF;
    while (count-- > 0) {
        uint16_t mixed = (uint8_t)(crc >> 8 ^ *bytes++);
        mixed ^= (uint16_t)(mixed >> 4);
        crc = (uint16_t)(crc << 8 ^ mixed << 12 ^ mixed << 5 ^ mixed);
    }
    return crc;
}

static inline void glassbox_seal_(glassbox *board, uint8_t type)
{
    uint8_t *frame = board->frame;
    frame[0] = 0xB7;
    frame[1] = 0x1E;
    frame[2] = 2;
    frame[3] = type;
    frame[4] = board->counter++;
    frame[5] = board->length;
    glassbox_put_(board, glassbox_crc(frame + 2, (size_t)GLASSBOX_HEADER_BYTES - 2 + board->length), 2);
    board->write(frame, (size_t)GLASSBOX_HEADER_BYTES + board->length);
    board->length = 0;
}

/* Sends the values that are waiting for their frame to fill. */
static inline void glassbox_flush(glassbox *board)
{
    if (board->length > 0)
        glassbox_seal_(board, GLASSBOX_SAMPLES);
    board->rows_waiting = 0;
}

/* Sends STATUS, and CHANNEL and any SCALE for each channel. glassbox_send does so once a second. */
static inline void glassbox_describe(glassbox *board)
{
    glassbox_flush(board);
    glassbox_put_(board, 1, 1); /* streaming */
    glassbox_put_(board, board->channels, 1);
    glassbox_put_(board, board->bits, 1);
    glassbox_put_(board, 0, 1); /* no test mode */
    glassbox_put_float_(board, board->rate_hz);
    glassbox_put_float_(board, board->scales ? 0.0f : board->uv_per_count);
    glassbox_put_(board, board->dropped_frames, 2);
    glassbox_put_(board, board->reset_cause, 1);
    glassbox_put_text_(board, board->name);
    glassbox_seal_(board, GLASSBOX_STATUS);
    for (uint8_t channel = 0; channel < board->channels; channel++) {
        glassbox_put_(board, channel, 1);
        glassbox_put_(board, (uint16_t)(board->impedances ? board->impedances[channel] : -1), 2);
        glassbox_put_text_(board, board->labels ? board->labels[channel] : NULL);
        glassbox_seal_(board, GLASSBOX_CHANNEL);
        if (board->scales) {
            glassbox_put_(board, channel, 1);
            glassbox_put_float_(board, board->scales[channel]);
            glassbox_put_float_(board, 0.0f); /* the count of no voltage */
            glassbox_seal_(board, GLASSBOX_SCALE);
        }
    }
    board->rows_to_status = board->rows_per_s;
}

/* Gives 1, or 0 if a number is out of its range, and the board then sends nothing.
 * `name` and `labels` may be NULL. They are not copied, so they must last. */
static inline int glassbox_begin(glassbox *board, glassbox_writer write, const char *name, int channels,
                                 const char *const *labels, int bits, float rate_hz, float uv_per_count)
{
    board->channels = board->length = board->counter = board->reset_cause = 0;
    board->index = board->rows_to_status = board->rows_waiting = 0;
    board->impedances = NULL;
    board->scales = NULL;
    board->dropped_frames = 0;
    if (!write || channels < 1 || channels > GLASSBOX_MAX_CHANNELS || bits < 2 || bits > GLASSBOX_MAX_BITS ||
        !(rate_hz >= 1e-3f && rate_hz <= 1e7f && uv_per_count >= 1e-9f))
        return 0;
    board->write = write;
    board->name = name;
    board->labels = labels;
    board->channels = (uint8_t)channels;
    board->bits = (uint8_t)bits;
    board->rate_hz = rate_hz;
    board->uv_per_count = uv_per_count;
    board->rows_per_s = rate_hz < 1 ? 1 : (uint32_t)rate_hz;
    return 1;
}

/* Takes one signed count for each channel, with 0 for no voltage. One beyond the range is sent as the rail,
 * so that it cannot wrap round to a small value. */
static inline void glassbox_send(glassbox *board, const int32_t *row)
{
    if (board->channels == 0)
        return;
    const uint8_t width = (uint8_t)((board->bits + 7) / 8);
    const int32_t top = ((int32_t)1 << (board->bits - 1)) - 1;
    if (board->rows_to_status == 0)
        glassbox_describe(board);
    for (uint8_t channel = 0; channel < board->channels; channel++) {
        const int32_t value = row[channel] > top ? top : row[channel] < -top - 1 ? -top - 1 : row[channel];
        if (board->length == 0) {
            glassbox_put_(board, board->index, 4);
            glassbox_put_(board, board->channels, 1);
            glassbox_put_(board, channel, 1);
            glassbox_put_(board, width, 1);
        }
        glassbox_put_(board, (uint32_t)value, width);
        if (board->length + width > GLASSBOX_MAX_PAYLOAD)
            glassbox_flush(board);
    }
    board->index++;
    board->rows_to_status--;
    if (board->length > 0 && ++board->rows_waiting >= board->rows_per_s / GLASSBOX_FRAMES_PER_S)
        glassbox_flush(board);
}

/* Tells the host of rows that the ADC took and that you cannot send, so that it leaves a gap. */
static inline void glassbox_skip(glassbox *board, uint32_t rows)
{
    glassbox_flush(board);
    board->index += rows;
}

/* A count from three bytes of two's complement, high byte first, as an ADS1299 gives them. */
static inline int32_t glassbox_from_24(const uint8_t *bytes)
{
    const int32_t code = (int32_t)bytes[0] << 16 | (int32_t)bytes[1] << 8 | bytes[2];
    return (code ^ 0x800000) - 0x800000;
}

#endif
