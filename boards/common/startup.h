#ifndef MCUCAM_STARTUP_H
#define MCUCAM_STARTUP_H

#include <stdint.h>

/* Data and bss. */
uint32_t startup_static_ram_bytes(void);

/* The most stack used since reset. */
uint32_t startup_stack_peak_bytes(void);

#endif
