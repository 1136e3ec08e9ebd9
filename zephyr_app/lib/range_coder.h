/*
 * A 32-bit range coder. It multiplies and shifts but never divides, writes its bytes in order,
 * and can spend far less than a bit on a likely symbol.
 */
#ifndef MCUCAM_RANGE_CODER_H
#define MCUCAM_RANGE_CODER_H

#include "stream.h"

#define MCUCAM_PROBABILITY_BITS 15
#define MCUCAM_MIN_RANGE (UINT32_C(1) << 24)

struct mcucam_range_coder {
    struct mcucam_stream *stream; /* NULL to count bytes without sending them */
    uint32_t low, range;
    uint32_t byte_count; /* the payload's length if it ended now */
    /* A carry can still reach `held` and the 0xFF bytes after it; this counts them all. */
    uint32_t held_count;
    uint8_t held;
    bool carry;
};

void mcucam_range_begin(struct mcucam_range_coder *coder, struct mcucam_stream *stream);
void mcucam_range_end(struct mcucam_range_coder *coder);
void mcucam_range_shift(struct mcucam_range_coder *coder);

/* Codes the symbol that owns the counts from `start` up to `end`. */
static inline void mcucam_range_put(struct mcucam_range_coder *coder, uint32_t start, uint32_t end)
{
    uint32_t unit = coder->range >> MCUCAM_PROBABILITY_BITS;
    uint32_t low = coder->low + unit * start;

    if (low < coder->low)
        coder->carry = true;
    coder->low = low;
    coder->range = unit * (end - start);
    while (coder->range < MCUCAM_MIN_RANGE)
        mcucam_range_shift(coder);
}

#endif
