#include "latent_coder.h"

#include <string.h>

#include "config.h"
#include "range_coder.h"

#define MIDDLE (MCUCAM_SYMBOLS / 2)

/* Two classes an octave, from 4 up. */
static inline unsigned activity_class(unsigned activity)
{
    unsigned octave = 31 - (unsigned)__builtin_clz(activity);
    unsigned half_octaves = 2 * (octave - 2) + (activity >> (octave - 1) & 1);

    return half_octaves < MCUCAM_ACTIVITY_CLASSES ? half_octaves : MCUCAM_ACTIVITY_CLASSES - 1;
}

/* A coder with no stream makes a trial, which leaves the history as it was. */
static void code_channel(const struct mcucam_latent *latent, unsigned channel,
                         struct mcucam_range_coder *coder)
{
    const struct mcucam_channel_model *model = &latent->models[channel];
    const unsigned width = latent->width;
    const uint8_t *row = latent->symbols + (size_t)channel * width * latent->height;
    uint8_t *history = latent->history, *errors = latent->errors;

    memset(errors, 0, width + 1);
    for (unsigned y = 0; y < latent->height; y++, row += width, history += width) {
        const uint8_t *above = y ? row - width : NULL;
        int left = above ? above[0] : MIDDLE, up_left = left;
        unsigned left_error = 0, up_left_error = 0;

        for (unsigned x = 0; x < width; x++) {
            int up = above ? above[x] : left;
            int up_right = above && x + 1 < width ? above[x + 1] : up;
            int fine = mcucam_clamp(model->bias + model->left * left + model->up * up +
                                        model->up_left * up_left + model->up_right * up_right,
                                    0, 64 * (MCUCAM_SYMBOLS - 1));
            int predicted = (fine + 32) >> 6, lean = fine - 64 * predicted;
            int miss = row[x] - predicted;
            unsigned nearby = 2 * (left_error + errors[x]) + up_left_error + errors[x + 1];
            unsigned context =
                2 * activity_class(4 + 4 * nearby + history[x]) + (lean <= -16 || lean >= 16);
            unsigned symbol = (unsigned)(MIDDLE + (lean < 0 ? -miss : miss)) % MCUCAM_SYMBOLS;
            const uint16_t *counts = &model->cumulative[context][symbol];

            mcucam_range_put(coder, counts[0], counts[1]);
            left = row[x];
            up_left = above ? up : left;
            up_left_error = errors[x];
            left_error = (unsigned)(miss < 0 ? -miss : miss);
            errors[x] = (uint8_t)left_error;
            if (coder->stream)
                history[x] = (uint8_t)mcucam_clamp(3 * history[x] / 4 + 8 * errors[x], 0, 255);
        }
    }
}

/* A trial run costs time, but no buffer for a channel that may then be refused. */
static bool fits(const struct mcucam_latent *latent, unsigned channel,
                 const struct mcucam_range_coder *coder, const struct mcucam_gate *gate)
{
    struct mcucam_range_coder trial = *coder;

    /* No symbol takes two bytes, so a roomy budget needs no trial. */
    if (mcucam_gate_admits(gate, coder->byte_count + 2 * latent->width * latent->height))
        return true;
    trial.stream = NULL;
    code_channel(latent, channel, &trial);
    return mcucam_gate_admits(gate, trial.byte_count);
}

unsigned mcucam_latent_write(const struct mcucam_latent *latent, const struct mcucam_gate *gate,
                             struct mcucam_stream *stream)
{
    struct mcucam_range_coder coder;
    unsigned sent = 0;

    memset(latent->history, 0, (size_t)latent->width * latent->height);
    mcucam_range_begin(&coder, stream);
    do {
        code_channel(latent, sent++, &coder);
    } while (sent < gate->level && fits(latent, sent, &coder, gate));
    mcucam_range_end(&coder);
    return sent;
}
