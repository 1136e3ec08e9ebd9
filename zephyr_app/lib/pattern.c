#include "include/mcucam_pattern.h"

#define BARS 8
#define PIXELS_PER_FRAME 4

static void put_pixel(uint8_t *row, unsigned x, int r, int g, int b)
{
    uint8_t luma = (uint8_t)((19595 * r + 38470 * g + 7471 * b + 32768) >> 16);

    if (MCUCAM_PIXEL_FORMAT == MCUCAM_RGB888) {
        row[3 * x] = (uint8_t)r;
        row[3 * x + 1] = (uint8_t)g;
        row[3 * x + 2] = (uint8_t)b;
    } else if (MCUCAM_PIXEL_FORMAT == MCUCAM_RGB565) {
        row[2 * x] = (uint8_t)(g >> 2 << 5 | b >> 3);
        row[2 * x + 1] = (uint8_t)(r >> 3 << 3 | g >> 5);
    } else if (MCUCAM_PIXEL_FORMAT == MCUCAM_YUYV) {
        int chroma = x % 2 ? (r - luma) * 46745 : (b - luma) * 36984;

        row[2 * x] = luma;
        row[2 * x + 1] = (uint8_t)mcucam_clamp(128 + ((chroma + 32768) >> 16), 0, 255);
    } else {
        row[x] = luma;
    }
}

void mcucam_pattern_row(uint8_t *row, uint32_t frame)
{
    const unsigned pixels =
        MCUCAM_PIXEL_FORMAT == MCUCAM_YUYV ? MCUCAM_ROW_BYTES / 2 : MCUCAM_WIDTH;
    unsigned moved = frame % MCUCAM_WIDTH * PIXELS_PER_FRAME;

    for (unsigned x = 0; x < pixels; x++) {
        /* Both pixels of a pair take one bar, since in YUYV they share their colour. */
        unsigned bar = (x / 2 * 2 + moved) % MCUCAM_WIDTH * BARS / MCUCAM_WIDTH;

        put_pixel(row, x, bar & 2 ? 0 : 255, bar & 4 ? 0 : 255, bar & 1 ? 0 : 255);
    }
}
