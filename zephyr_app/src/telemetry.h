#ifndef MCUCAM_APP_TELEMETRY_H
#define MCUCAM_APP_TELEMETRY_H

#include "mcucam.h"

/* Starts the cycle counter. The stack reported is that of the thread that encodes. */
const struct mcucam_telemetry *telemetry_init(void);

#endif
