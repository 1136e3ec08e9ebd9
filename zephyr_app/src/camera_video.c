/* A sensor behind Zephyr's video API: the `zephyr,camera` node, or else the software generator. */
#include "camera.h"

#include <zephyr/drivers/video.h>
#include <zephyr/kernel.h>
#include <zephyr/version.h>

#include "watchdog.h"

#if KERNEL_VERSION_MAJOR != 4 || KERNEL_VERSION_MINOR != 1
#error "--camera zephyr is written for Zephyr 4.1's video API, which later releases changed"
#endif

BUILD_ASSERT(MCUCAM_PIXEL_FORMAT == MCUCAM_RGB565 || MCUCAM_PIXEL_FORMAT == MCUCAM_YUYV,
             "a sensor delivers RGB565 or YUYV");

#define IS_YUYV (MCUCAM_PIXEL_FORMAT == MCUCAM_YUYV)
#define BYTES_PER_PIXEL 2
#define PITCH (BYTES_PER_PIXEL * MCUCAM_SENSOR_WIDTH)
#define FRAME_BYTES (PITCH * MCUCAM_SENSOR_HEIGHT)
/* An even offset keeps YUYV's pairs whole. */
#define CROP_LEFT ((MCUCAM_SENSOR_WIDTH - MCUCAM_WIDTH) / 4 * 2)
#define CROP_TOP ((MCUCAM_SENSOR_HEIGHT - MCUCAM_HEIGHT) / 2)
#define FRAME_WAIT K_SECONDS(2)
#define MODE STRINGIFY(MCUCAM_SENSOR_WIDTH) "x" STRINGIFY(MCUCAM_SENSOR_HEIGHT)

static const struct device *sensor;

const uint32_t camera_buffer_bytes =
    CONFIG_VIDEO_BUFFER_POOL_SZ_MAX * CONFIG_VIDEO_BUFFER_POOL_NUM_MAX;

const char *camera_init(struct mcucam *cam)
{
    struct video_format format = {
        .pixelformat = IS_YUYV ? VIDEO_PIX_FMT_YUYV : VIDEO_PIX_FMT_RGB565,
        .width = MCUCAM_SENSOR_WIDTH,
        .height = MCUCAM_SENSOR_HEIGHT,
        .pitch = PITCH,
    };
    struct video_caps caps = {0};

#if DT_HAS_CHOSEN(zephyr_camera)
    ARG_UNUSED(cam);
    sensor = DEVICE_DT_GET(DT_CHOSEN(zephyr_camera));
#else
    mcucam_notice(cam, "no zephyr,camera node is chosen; these are the software generator's bars");
    sensor = device_get_binding("VIDEO_SW_GENERATOR");
#endif
    if (!device_is_ready(sensor))
        return "the camera did not start; check its wiring and its overlay";
    if (video_set_format(sensor, VIDEO_EP_OUT, &format) != 0 || format.pitch != PITCH)
        return "the camera refused " MODE " in this format; try --sensor-size or --pixel-format";
    if (video_get_caps(sensor, VIDEO_EP_OUT, &caps) == 0 &&
        caps.min_vbuf_count > CONFIG_VIDEO_BUFFER_POOL_NUM_MAX)
        return "the camera's driver needs more buffers; raise --camera-buffers";
    for (unsigned i = 0; i < CONFIG_VIDEO_BUFFER_POOL_NUM_MAX; i++) {
        struct video_buffer *buffer =
            video_buffer_aligned_alloc(FRAME_BYTES, CONFIG_VIDEO_BUFFER_POOL_ALIGN, K_NO_WAIT);

        if (!buffer || video_enqueue(sensor, VIDEO_EP_OUT, buffer) != 0)
            return "the camera has no room for a " MODE " frame";
    }
    return video_stream_start(sensor) == 0 ? NULL : "the camera did not start streaming";
}

static const uint8_t *in_standard_order(const uint8_t *row)
{
    static uint8_t sorted[MCUCAM_ROW_BYTES];

    if (!MCUCAM_SWAP_BYTES && !(IS_YUYV && MCUCAM_SWAP_UV))
        return row;
    for (size_t i = 0; i < sizeof sorted; i++) {
        size_t from = IS_YUYV && MCUCAM_SWAP_UV && i % 2 ? i ^ 2 : i;

        sorted[i] = row[from ^ MCUCAM_SWAP_BYTES];
    }
    return sorted;
}

/* Buffers that filled while the core slept hold old pictures, so they go back to the driver. */
static struct video_buffer *fresh_frame(void)
{
    struct video_buffer *buffer;

    for (unsigned i = 0; i < CONFIG_VIDEO_BUFFER_POOL_NUM_MAX; i++) {
        if (video_dequeue(sensor, VIDEO_EP_OUT, &buffer, K_NO_WAIT) != 0)
            break;
        video_enqueue(sensor, VIDEO_EP_OUT, buffer);
    }
    return video_dequeue(sensor, VIDEO_EP_OUT, &buffer, FRAME_WAIT) == 0 ? buffer : NULL;
}

void camera_encode_frame(struct mcucam *cam)
{
    struct video_buffer *buffer = fresh_frame();

    if (!buffer) {
        mcucam_notice(cam, "the camera gave no frame; check its wiring, or raise --camera-buffers");
        mcucam_drop_frame(cam);
        return;
    }
    if (buffer->bytesused < FRAME_BYTES || buffer->line_offset != 0) {
        mcucam_notice(cam, "the camera gave only part of a frame");
        mcucam_drop_frame(cam);
    } else {
        const uint8_t *row = buffer->buffer + CROP_TOP * PITCH + CROP_LEFT * BYTES_PER_PIXEL;

        for (; !mcucam_push_row(cam, in_standard_order(row)); row += PITCH)
            watchdog_feed();
    }
    video_enqueue(sensor, VIDEO_EP_OUT, buffer);
}
