/* Frames to the host. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

bool outbox_fits(uint8_t length);

/* Queues a frame whole, or drops it whole if it does not fit. */
void outbox_send(uint8_t type, const void *payload, uint8_t length);

uint16_t outbox_dropped(void);
