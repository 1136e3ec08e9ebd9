/* Gives standard input to the firmware as the link's bytes, and as the link's load too. */
#include <stdio.h>

#include "mcucam_host_camera.h"
#include "port.h"

static struct mcucam cam;
static struct mcucam_host_camera host;

int main(void)
{
    const struct mcucam_link link = {.send = mcucam_port_send};
    struct mcucam_link_rate rate = {0};
    struct mcucam_link_load load = {0};

    mcucam_init(&cam, &link);
    for (int byte; (byte = getchar()) != EOF;) {
        mcucam_host_camera_receive(&host, &cam, (uint8_t)byte);
        load.encode_us = load.queue_size_bytes;
        load.queue_size_bytes = load.queued_bytes;
        load.queued_bytes = load.busy_us;
        load.busy_us = load.busy_us << 8 | load.sent_bytes >> 24;
        load.sent_bytes = load.sent_bytes << 8 | (uint32_t)byte;
        mcucam_link_budget(&rate, &load, mcucam_frames_per_100_s(&cam));
    }
    return 0;
}
