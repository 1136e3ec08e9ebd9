/* The link: the UART chosen as `mcucam,link`, driven by interrupts. For one thread. */
#ifndef MCUCAM_APP_UART_LINK_H
#define MCUCAM_APP_UART_LINK_H

#include <zephyr/kernel.h>

#include "link.h"

bool uart_link_init(void);

/* Queues the bytes and returns, so that sending overlaps encoding. It sleeps if the queue fills. */
void uart_link_send(void *context, const uint8_t *bytes, size_t count);

/* Returns the host's next byte, or -1 if none came in time. */
int uart_link_receive(k_timeout_t timeout);

/* Call it once between frames, with the time that the last one took in all. */
struct mcucam_link_load uart_link_load(int64_t frame_us);

#endif
