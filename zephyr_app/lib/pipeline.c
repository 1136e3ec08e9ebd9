#include "mcucam.h"

#include <string.h>

void mcucam_init(struct mcucam *cam, const struct mcucam_link *link)
{
    memset(cam, 0, sizeof *cam);
    cam->stream.link = *link;
    cam->gate = (struct mcucam_gate){.level = MCUCAM_LEVEL, .budget_bytes = MCUCAM_BUDGET_BYTES};
}

bool mcucam_push_row(struct mcucam *cam, const uint8_t *row)
{
    struct mcucam_stream *stream = &cam->stream;

    mcucam_stream_resume_clock(stream);
    if (cam->next_row == 0) {
        stream->cycles = 0;
        mcucam_codec_begin(&cam->codec, &cam->gate);
    }
    mcucam_codec_row(&cam->codec, cam->next_row, row);
    if (++cam->next_row < MCUCAM_HEIGHT) {
        mcucam_stream_pause_clock(stream);
        return false;
    }
    cam->next_row = 0;
    mcucam_stream_begin_frame(stream);
    mcucam_stream_end_frame(stream, mcucam_codec_end(&cam->codec, stream));
    return true;
}

void mcucam_drop_frame(struct mcucam *cam)
{
    cam->next_row = 0;
    cam->stream.dropped_frames++;
}

void mcucam_receive(struct mcucam *cam, uint8_t byte)
{
    struct mcucam_command command;

    if (!mcucam_command_feed(&cam->commands, byte, &command))
        return;
    switch (command.code) {
    case MCUCAM_DESCRIBE:
        cam->stream.description_due = true;
        break;
    case MCUCAM_SET_LEVEL:
        if (command.value > 0)
            cam->gate.level = command.value < MCUCAM_LEVEL ? (uint8_t)command.value : MCUCAM_LEVEL;
        break;
    case MCUCAM_SET_BUDGET:
        cam->gate.budget_bytes = command.value;
        break;
    default:
        break; /* from a newer host */
    }
}
