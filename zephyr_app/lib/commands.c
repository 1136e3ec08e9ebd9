#include "commands.h"

bool mcucam_command_feed(struct mcucam_command_reader *reader, uint8_t byte,
                         struct mcucam_command *command)
{
    size_t length = mcucam_packet_feed(reader->bytes, sizeof reader->bytes, &reader->count, byte);
    const uint8_t *body = reader->bytes + MCUCAM_PACKET_HEAD_BYTES;

    if (length != MCUCAM_PACKET_HEAD_BYTES + MCUCAM_COMMAND_BODY_BYTES ||
        reader->bytes[0] != MCUCAM_KIND_COMMAND)
        return false;
    *command = (struct mcucam_command){.code = body[0], .value = mcucam_read_u32(body + 1)};
    return true;
}
