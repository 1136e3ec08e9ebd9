#include "include/mcucam_host_camera.h"

#include <string.h>

#define PICTURE_BYTES ((uint32_t)MCUCAM_ROW_BYTES * MCUCAM_HEIGHT)
#define MAX_IDLE_MS 3000

static void abandon_picture(struct mcucam_host_camera *host, struct mcucam *cam)
{
    if (host->offset > 0 && host->offset < PICTURE_BYTES) {
        mcucam_drop_frame(cam);
        host->offset = 0;
    }
}

static void take_pixels(struct mcucam_host_camera *host, struct mcucam *cam, const uint8_t *bytes,
                        size_t count)
{
    while (count > 0) {
        size_t at = host->offset % MCUCAM_ROW_BYTES;
        size_t taken = count < MCUCAM_ROW_BYTES - at ? count : MCUCAM_ROW_BYTES - at;

        memcpy(host->row + at, bytes, taken);
        host->offset += taken;
        bytes += taken;
        count -= taken;
        host->frame_number = (uint16_t)cam->stream.frame_count;
        if (at + taken == MCUCAM_ROW_BYTES)
            mcucam_push_row(cam, host->row);
    }
}

void mcucam_host_camera_receive(struct mcucam_host_camera *host, struct mcucam *cam, uint8_t byte)
{
    const size_t head_bytes = MCUCAM_PACKET_HEAD_BYTES + MCUCAM_PIXELS_HEAD_BYTES;
    size_t length = mcucam_packet_feed(host->packet, sizeof host->packet, &host->count, byte);

    mcucam_receive(cam, byte);
    if (length < head_bytes || host->packet[0] != MCUCAM_KIND_PIXELS)
        return;

    const uint8_t *body = host->packet + MCUCAM_PACKET_HEAD_BYTES;
    uint16_t picture = mcucam_read_u16(body);
    size_t count = length - head_bytes;

    host->active = true;
    host->idle_ms = 0;
    if (picture != host->picture) {
        abandon_picture(host, cam);
        host->picture = picture;
        host->offset = 0;
    }
    /* Anything else is a repeat or out of turn, and the receipt tells the host where to go on. */
    if (mcucam_read_u32(body + 2) == host->offset && count <= PICTURE_BYTES - host->offset)
        take_pixels(host, cam, body + MCUCAM_PIXELS_HEAD_BYTES, count);

    const uint8_t receipt[] = {MCUCAM_U16_BYTES(picture), MCUCAM_U32_BYTES(host->offset),
                               MCUCAM_U16_BYTES(host->frame_number)};

    mcucam_stream_send_message(&cam->stream, MCUCAM_KIND_RECEIPT, receipt, sizeof receipt);
}

void mcucam_host_camera_idle(struct mcucam_host_camera *host, struct mcucam *cam, uint32_t ms)
{
    if (!host->active)
        return;
    host->idle_ms += ms;
    if (host->idle_ms >= MAX_IDLE_MS) {
        abandon_picture(host, cam);
        host->active = false;
    }
}
