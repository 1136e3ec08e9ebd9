/* What a board without an operating system provides to main.c. */
#ifndef MCUCAM_PORT_H
#define MCUCAM_PORT_H

#include "link.h"

/* Starts the board. Returns its telemetry, without the measures that it lacks. */
const struct mcucam_telemetry *mcucam_port_init(void);

/* Waits for the camera's next row. Returns false when the camera has no more. */
bool mcucam_port_read_row(uint8_t *row, size_t count);

void mcucam_port_send(void *context, const uint8_t *bytes, size_t count);

/* Returns a byte from the host, or -1 if none comes within `wait_ms`. */
int mcucam_port_receive(unsigned wait_ms);

#endif
