#include "mcucam.h"
#include "port.h"

static struct mcucam cam;

int main(void)
{
    const struct mcucam_telemetry *telemetry = mcucam_port_init();
    const struct mcucam_link link = {
        .send = mcucam_port_send,
        .telemetry = MCUCAM_TELEMETRY ? telemetry : NULL,
    };
    const uint8_t *row;
    int byte;

    mcucam_init(&cam, &link);
    while ((row = mcucam_port_next_row()) != NULL) {
        while ((byte = mcucam_port_receive()) >= 0)
            mcucam_receive(&cam, (uint8_t)byte);
        mcucam_push_row(&cam, row);
    }
    return 0;
}
