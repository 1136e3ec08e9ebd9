/* A test picture for a board with no sensor. */
#ifndef MCUCAM_PATTERN_H
#define MCUCAM_PATTERN_H

#include "mcucam.h"

/*
 * Fills MCUCAM_ROW_BYTES with the row that repeats down frame `frame`: bars of white, yellow, cyan,
 * green, magenta, red, blue and black, which move left by 4 pixels a frame.
 */
void mcucam_pattern_row(uint8_t *row, uint32_t frame);

#endif
