#include "commands.h"

bool mcucam_command_feed(struct mcucam_command_reader *reader, uint8_t byte,
                         struct mcucam_command *command)
{
    if (byte != 0) {
        /* A full buffer is one byte longer than any command, so the length check refuses it. */
        if (reader->count < sizeof reader->bytes)
            reader->bytes[reader->count++] = byte;
        return false;
    }

    size_t length = mcucam_packet_parse(reader->bytes, reader->count);
    const uint8_t *body = reader->bytes + MCUCAM_PACKET_HEAD_BYTES;

    reader->count = 0;
    if (length != MCUCAM_PACKET_HEAD_BYTES + MCUCAM_COMMAND_BODY_BYTES ||
        reader->bytes[0] != MCUCAM_KIND_COMMAND)
        return false;
    *command = (struct mcucam_command){.code = body[0], .value = mcucam_read_u32(body + 1)};
    return true;
}
