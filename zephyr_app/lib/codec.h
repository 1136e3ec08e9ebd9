/* What every codec provides. A build holds one, whose header defines struct mcucam_codec. */
#ifndef MCUCAM_CODEC_H
#define MCUCAM_CODEC_H

#include "config.h"
#include "gate.h"

#include MCUCAM_CODEC_HEADER

/* Takes zeroed state. Returns false if the backend cannot run the model. */
bool mcucam_codec_init(struct mcucam_codec *codec);

/* A frame starts, and the one before it may have been cut short. */
void mcucam_codec_begin(struct mcucam_codec *codec, const struct mcucam_gate *gate,
                        struct mcucam_stream *stream);

/* Rows come in order, with `y` from 0 to MCUCAM_HEIGHT - 1. It may write payload at once. */
void mcucam_codec_row(struct mcucam_codec *codec, unsigned y, const uint8_t *row,
                      struct mcucam_stream *stream);

/* Writes the rest of the payload, and returns the level that it reached. */
unsigned mcucam_codec_end(struct mcucam_codec *codec, struct mcucam_stream *stream);

#endif
