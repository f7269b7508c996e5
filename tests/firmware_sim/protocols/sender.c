/* sender CHANNELS BITS RATE [scales]: sends the rows of numbers on stdin with glassbox.h.
 * A line "skip" loses 5. */
#include <stdio.h>
#include <stdlib.h>

#include "glassbox.h"

static void put(const uint8_t *bytes, size_t count)
{
    fwrite(bytes, 1, count, stdout);
}

int main(int count, char **arguments)
{
    static const char *const labels[GLASSBOX_MAX_CHANNELS] = {"Fp1", "a label that is far too long"};
    static const uint8_t minus_two[] = {0xFF, 0xFF, 0xFE}, top[] = {0x7F, 0xFF, 0xFF};
    glassbox board;
    int32_t row[GLASSBOX_MAX_CHANNELS];
    char word[16];
    if (count < 4 || glassbox_from_24(minus_two) != -2 || glassbox_from_24(top) != 8388607)
        return 1;
    const int channels = atoi(arguments[1]);
    if (!glassbox_begin(&board, put, "C", channels, labels, atoi(arguments[2]), (float)atof(arguments[3]), 0.1f))
        return 2;
    static const float scales[GLASSBOX_MAX_CHANNELS] = {0.5f, 0.0223517f};
    if (count > 4)
        board.scales = scales;
    for (int at = 0; scanf("%15s", word) == 1;) {
        if (word[0] == 's') {
            glassbox_skip(&board, 5);
            continue;
        }
        row[at++] = (int32_t)atol(word);
        if (at == channels) {
            glassbox_send(&board, row);
            at = 0;
        }
    }
    glassbox_flush(&board);
    return 0;
}
