/* The build's settings, which `mcucam generate` writes to mcucam_config.h. */
#ifndef MCUCAM_LIB_CONFIG_H
#define MCUCAM_LIB_CONFIG_H

#define MCUCAM_RUNTIME_VERSION 1

#define MCUCAM_RGB888 1
#define MCUCAM_RGB565 2
#define MCUCAM_YUYV 3
#define MCUCAM_GREY 4

#define MCUCAM_CAMERA_HOST 1
#define MCUCAM_CAMERA_PATTERN 2
#define MCUCAM_CAMERA_ZEPHYR 3

#include "mcucam_config.h"

#if MCUCAM_GENERATED_FOR_RUNTIME != MCUCAM_RUNTIME_VERSION
#error "The generated files and lib/ come from different versions; run mcucam generate again"
#endif

#define MCUCAM_DIV_UP(value, unit) (((value) + (unit) - 1) / (unit))
#define MCUCAM_ROUND_UP(value, unit) (MCUCAM_DIV_UP(value, unit) * (unit))

static inline int mcucam_clamp(int value, int low, int high)
{
    return value < low ? low : value > high ? high : value;
}

#endif
