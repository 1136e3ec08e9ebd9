/*
 * Takes pictures from the host over the link, so that a board can be tried and validated without
 * a sensor. The host sends one packet and waits for its receipt, so the device never needs room
 * for more. docs/stream-format.md gives the exchange.
 */
#ifndef MCUCAM_HOST_CAMERA_H
#define MCUCAM_HOST_CAMERA_H

#include "mcucam.h"

#define MCUCAM_PIXELS_HEAD_BYTES 6
#define MCUCAM_MAX_PIXEL_BYTES 512
#define MCUCAM_PIXELS_WIRE_BYTES                                                                   \
    MCUCAM_MAX_WIRE_BYTES(MCUCAM_PIXELS_HEAD_BYTES + MCUCAM_MAX_PIXEL_BYTES)

/* Starts zeroed. */
struct mcucam_host_camera {
    uint32_t offset; /* bytes taken of the current picture */
    uint32_t idle_ms;
    uint16_t picture;
    uint16_t frame_number; /* of the last picture finished */
    bool active;           /* while this is set, the board's own camera must send no rows */
    size_t count;
    uint8_t packet[MCUCAM_PIXELS_WIRE_BYTES];
    uint8_t row[MCUCAM_ROW_BYTES];
};

/* In place of mcucam_receive(). Call it only between the frames of the board's own camera. */
void mcucam_host_camera_receive(struct mcucam_host_camera *host, struct mcucam *cam, uint8_t byte);

/* Counts time with no byte from the host. After a few seconds, `active` ends. */
void mcucam_host_camera_idle(struct mcucam_host_camera *host, struct mcucam *cam, uint32_t ms);

#endif
