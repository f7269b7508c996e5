/* Frames from the host. */
#pragma once

#include <stdbool.h>

#include "frames.h"

bool inbox_has_byte(void);

/* Takes one byte. Returns the sound frame that it completes, or NULL. The frame lasts until the next call. */
const Frame *inbox_take_byte(void);

/* Call this once a sample. It gives up on a frame whose rest never came. */
void inbox_tick(void);
