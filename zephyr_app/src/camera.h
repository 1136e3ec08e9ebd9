/* The board's own camera. A build holds camera_video.c or camera_pattern.c. */
#ifndef MCUCAM_APP_CAMERA_H
#define MCUCAM_APP_CAMERA_H

#include "mcucam.h"

/* Returns NULL, or a line that tells the user what is wrong. */
const char *camera_init(struct mcucam *cam);

/* Encodes a fresh frame, or counts it as dropped. */
void camera_encode_frame(struct mcucam *cam);

/* The RAM that the camera holds for pictures. */
extern const uint32_t camera_buffer_bytes;

#endif
