/* Reads RGB from a row in the camera's pixel format. */
#ifndef MCUCAM_PIXELS_H
#define MCUCAM_PIXELS_H

#include <stdint.h>

#include "config.h"

struct mcucam_rgb {
    uint32_t r, g, b; /* 0 to 255 */
};

#if MCUCAM_PIXEL_FORMAT == MCUCAM_RGB888
#define MCUCAM_ROW_BYTES (3 * MCUCAM_WIDTH)

static inline struct mcucam_rgb mcucam_pixel(const uint8_t *row, unsigned x)
{
    return (struct mcucam_rgb){row[3 * x], row[3 * x + 1], row[3 * x + 2]};
}

#elif MCUCAM_PIXEL_FORMAT == MCUCAM_RGB565
#define MCUCAM_ROW_BYTES (2 * MCUCAM_WIDTH)

/* Low byte first, red in the top bits. Repeating the top bits makes full scale 255. */
static inline struct mcucam_rgb mcucam_pixel(const uint8_t *row, unsigned x)
{
    uint32_t word = row[2 * x] | (uint32_t)row[2 * x + 1] << 8;
    uint32_t r = word >> 11, g = word >> 5 & 63, b = word & 31;

    return (struct mcucam_rgb){r << 3 | r >> 2, g << 2 | g >> 4, b << 3 | b >> 2};
}

#elif MCUCAM_PIXEL_FORMAT == MCUCAM_YUYV
#define MCUCAM_ROW_BYTES (4 * MCUCAM_DIV_UP(MCUCAM_WIDTH, 2))

/* Full-range BT.601, as in JPEG, with factors in 1/65536. */
static inline struct mcucam_rgb mcucam_pixel(const uint8_t *row, unsigned x)
{
    const uint8_t *pair = row + 4 * (x / 2);
    int y = row[2 * x], u = pair[1] - 128, v = pair[3] - 128;

    return (struct mcucam_rgb){
        (uint32_t)mcucam_clamp(y + ((91881 * v + 32768) >> 16), 0, 255),
        (uint32_t)mcucam_clamp(y + ((-22554 * u - 46802 * v + 32768) >> 16), 0, 255),
        (uint32_t)mcucam_clamp(y + ((116130 * u + 32768) >> 16), 0, 255),
    };
}

#elif MCUCAM_PIXEL_FORMAT == MCUCAM_GREY
#define MCUCAM_ROW_BYTES MCUCAM_WIDTH

static inline struct mcucam_rgb mcucam_pixel(const uint8_t *row, unsigned x)
{
    return (struct mcucam_rgb){row[x], row[x], row[x]};
}

#else
#error "MCUCAM_PIXEL_FORMAT is not one of the formats in config.h"
#endif

#endif
