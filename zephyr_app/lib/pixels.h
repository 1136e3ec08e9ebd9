/* Reads RGB, or luma and chroma, from a row in the camera's pixel format. */
#ifndef MCUCAM_PIXELS_H
#define MCUCAM_PIXELS_H

#include <stdint.h>

#include "config.h"

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "Words of pixels are read low byte first"
#endif

/* At any alignment. */
static inline uint32_t mcucam_load_word(const uint8_t *bytes)
{
    uint32_t word;

    __builtin_memcpy(&word, bytes, sizeof word);
    return word;
}

#define MCUCAM_PIXEL_BYTES                                                                         \
    (MCUCAM_PIXEL_FORMAT == MCUCAM_RGB888 ? 3 : MCUCAM_PIXEL_FORMAT == MCUCAM_GREY ? 1 : 2)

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

static inline uint32_t mcucam_luma(const uint8_t *row, unsigned x)
{
    if (MCUCAM_PIXEL_FORMAT == MCUCAM_YUYV)
        return row[2 * x];
    if (MCUCAM_PIXEL_FORMAT == MCUCAM_GREY)
        return row[x];

    struct mcucam_rgb pixel = mcucam_pixel(row, x);

    return (19595 * pixel.r + 38470 * pixel.g + 7471 * pixel.b + 32768) >> 16;
}

/* Pixels 2n and 2n + 1 in bytes 0 and 2, with 0 past the row's end. The other bytes are junk. */
static inline uint32_t mcucam_luma_pair(const uint8_t *row, unsigned n)
{
    if (MCUCAM_WIDTH % 2 != 0 && n == MCUCAM_WIDTH / 2)
        return mcucam_luma(row, 2 * n);
    if (MCUCAM_PIXEL_FORMAT == MCUCAM_YUYV)
        return mcucam_load_word(row + 4 * n);
    return mcucam_luma(row, 2 * n) | mcucam_luma(row, 2 * n + 1) << 16;
}

/* U and V of pixel 2n, in the low and the high half. */
static inline uint32_t mcucam_chroma_pair(const uint8_t *row, unsigned n)
{
    if (MCUCAM_PIXEL_FORMAT == MCUCAM_YUYV)
        return mcucam_load_word(row + 4 * n) >> 8 & 0x00FF00FFu;

    const struct mcucam_rgb pixel = mcucam_pixel(row, 2 * n);
    const uint32_t middle = (128 << 16) + 32767;
    const uint32_t u = middle + 32768 * pixel.b - 11058 * pixel.r - 21710 * pixel.g;
    const uint32_t v = middle + 32768 * pixel.r - 27439 * pixel.g - 5329 * pixel.b;

    return u >> 16 | (v & 0xFFFF0000u);
}

#endif
