#include "range_coder.h"

void mcucam_range_begin(struct mcucam_range_coder *coder, struct mcucam_stream *stream)
{
    *coder = (struct mcucam_range_coder){.stream = stream, .range = UINT32_MAX, .byte_count = 1};
}

static void release_held(struct mcucam_range_coder *coder)
{
    for (uint32_t i = 0; coder->stream && i < coder->held_count; i++)
        mcucam_stream_put(coder->stream, (uint8_t)((i == 0 ? coder->held : 0xFF) + coder->carry));
    coder->held_count = 0;
    coder->carry = false;
}

void mcucam_range_shift(struct mcucam_range_coder *coder)
{
    uint8_t top = (uint8_t)(coder->low >> 24);

    if (top != 0xFF || coder->carry || coder->held_count == 0) {
        release_held(coder);
        coder->held = top;
    }
    coder->held_count++;
    coder->byte_count++;
    coder->low <<= 8;
    coder->range <<= 8;
}

/* The decoder reads zeros past the end, so one byte is enough to land inside the last range. */
void mcucam_range_end(struct mcucam_range_coder *coder)
{
    uint32_t low = coder->low + (MCUCAM_MIN_RANGE - 1);

    if (low < coder->low)
        coder->carry = true;
    coder->low = low;
    mcucam_range_shift(coder);
    release_held(coder);
}
