/* Keeps the sample clock at 16 samples to a cycle of 60 Hz mains, and at 960 Hz where there is none. */
#pragma once

#include <stdint.h>

/* Call this once a sample. */
void mains_lock_tick(void);

/* Takes the newest edge, if there is one. Call this every few samples at least. */
void mains_lock_follow(void);

/* One of the protocol's CLOCK_ values. */
uint8_t mains_lock_clock(void);

/* 0 while there is no reference. */
uint16_t mains_lock_centihertz(void);
