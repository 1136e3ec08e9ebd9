#include "gate.h"

/* Over less time than this, a clock's steps and a UART's FIFO would swamp the rate. */
#define MIN_BUSY_US 2000
/* The rest of the link carries descriptions, and wears a backlog down. */
#define USED_SIXTEENTHS 15

static uint32_t scaled(uint32_t value, uint32_t times, uint32_t over)
{
    uint64_t result = (uint64_t)value * times / over;

    return result > UINT32_MAX ? UINT32_MAX : (uint32_t)result;
}

uint32_t mcucam_link_budget(struct mcucam_link_rate *rate, const struct mcucam_link_load *load,
                            unsigned frames_per_100_s)
{
    uint32_t sent_bytes = load->sent_bytes - rate->sent_bytes;
    uint32_t busy_us = load->busy_us - rate->busy_us;

    if (busy_us >= MIN_BUSY_US) {
        *rate = (struct mcucam_link_rate){
            .sent_bytes = load->sent_bytes,
            .busy_us = load->busy_us,
            .bytes_per_s = scaled(sent_bytes, 1000000, busy_us),
            .known = true,
        };
    } else if (sent_bytes > 0 && load->queued_bytes == 0) {
        rate->known = false; /* too fast to time */
    }
    if (!rate->known || frames_per_100_s == 0)
        return 0;

    uint32_t period_bytes = scaled(rate->bytes_per_s, 100, frames_per_100_s);
    uint32_t share_bytes = period_bytes / 16 * USED_SIXTEENTHS;
    /* The last frame may rightly still be queued, since it leaves while this one is encoded. */
    uint32_t late_bytes = load->queued_bytes > period_bytes ? load->queued_bytes - period_bytes : 0;

    return share_bytes > late_bytes ? share_bytes - late_bytes : 1;
}
