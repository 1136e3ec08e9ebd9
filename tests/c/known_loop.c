/* Sends the port's count for loops of two instructions a turn, as 32-bit numbers. */
#include "port.h"

int main(void)
{
    static const uint32_t turns[] = {1, 2, 3, 1000, 1001, 10000000};
    const struct mcucam_telemetry *telemetry = mcucam_port_init();

#pragma GCC unroll 1
    for (size_t i = 0; i < sizeof turns / sizeof *turns; i++) {
        uint32_t left = turns[i];

        telemetry->lap_cycles();
        __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(left) : : "cc");
        uint32_t count = telemetry->lap_cycles();
        mcucam_port_send(NULL, (const uint8_t *)&count, sizeof count);
    }
    return 0;
}
