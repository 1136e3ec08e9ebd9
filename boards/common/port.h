/* What a board without an operating system provides to main.c. */
#ifndef MCUCAM_PORT_H
#define MCUCAM_PORT_H

#include "link.h"

/* Starts the board. Returns its telemetry, or NULL if it cannot measure. */
const struct mcucam_telemetry *mcucam_port_init(void);

/* Waits for the camera's next row. Returns NULL when the camera has no more. */
const uint8_t *mcucam_port_next_row(void);

void mcucam_port_send(void *context, const uint8_t *bytes, size_t count);

/* Returns a byte from the host, or -1 at once if none is waiting. */
int mcucam_port_receive(void);

#endif
