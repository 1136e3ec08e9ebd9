/* What the application gives the encoder: a way to send, and optionally to measure. */
#ifndef MCUCAM_LINK_H
#define MCUCAM_LINK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MCUCAM_MAX_BOARD_NAME 32

struct mcucam_telemetry {
    const char *board;         /* sent up to MCUCAM_MAX_BOARD_NAME bytes */
    uint32_t clock_hz;         /* 0 if lap_cycles() counts instructions */
    uint32_t static_ram_bytes; /* data and bss, less the camera's own buffer */
    /* Cycles since the previous call. With NULL here, neither this nor the stack is reported. */
    uint32_t (*lap_cycles)(void);
    uint32_t (*stack_peak_bytes)(void);
};

/* How a link is keeping up. The first two count from start-up, and may wrap. */
struct mcucam_link_load {
    uint32_t sent_bytes;       /* that have left the device */
    uint32_t busy_us;          /* time during which any byte was waiting or leaving */
    uint32_t queued_bytes;     /* given to `send`, and not yet gone */
    uint32_t queue_size_bytes; /* beyond this many, `send` waits */
    uint32_t encode_us;        /* that the last frame took, less any such waiting */
};

struct mcucam_link {
    /* Takes one packet. It may block, and must be done with `bytes` when it returns. */
    void (*send)(void *context, const uint8_t *bytes, size_t count);
    /* Called with true at a frame's first row, and with false at its end. May be NULL. */
    void (*set_busy)(void *context, bool busy);
    void *context;
    const struct mcucam_telemetry *telemetry; /* NULL to send none */
};

#endif
