/* Entropy-codes ordered channels of 5-bit symbols. docs/stream-format.md gives the model. */
#ifndef MCUCAM_LATENT_CODER_H
#define MCUCAM_LATENT_CODER_H

#include "gate.h"

#define MCUCAM_SYMBOLS 32
#define MCUCAM_ACTIVITY_CLASSES 10
#define MCUCAM_CONTEXTS (2 * MCUCAM_ACTIVITY_CLASSES)

struct mcucam_channel_model {
    int16_t left, up, up_left, up_right, bias; /* the predictor, in 1/64 */
    uint16_t cumulative[MCUCAM_CONTEXTS][MCUCAM_SYMBOLS + 1];
};

struct mcucam_latent {
    unsigned width, height;
    const uint8_t *symbols; /* [channel][height][width] */
    const struct mcucam_channel_model *models;
    uint8_t *history; /* scratch, width * height bytes */
    uint8_t *errors;  /* scratch, width + 1 bytes */
};

/* Writes the channels that the gate admits, always at least one, and returns how many. */
unsigned mcucam_latent_write(const struct mcucam_latent *latent, const struct mcucam_gate *gate,
                             struct mcucam_stream *stream);

#endif
