#include "stream.h"

#include "config.h"

#define FORMAT_VERSION 1
#define DESCRIPTION_INTERVAL_FRAMES 16

enum {
    FLAG_FIRST = 1,
    FLAG_LAST = 2,
    FLAG_CYCLES = 4,
    FLAG_HEALTH = 8,
};

#define U16(value) ((value) & 0xFF), ((value) >> 8)

static const uint8_t description[] = {
    FORMAT_VERSION,
    MCUCAM_CODEC_ID,
    U16(MCUCAM_WIDTH),
    U16(MCUCAM_HEIGHT),
    U16(MCUCAM_FRAMES_PER_100_S),
    MCUCAM_ENCODER_ID_BYTES,
};

void mcucam_stream_resume_clock(struct mcucam_stream *stream)
{
    if (stream->link.telemetry)
        stream->link.telemetry->lap_cycles();
}

void mcucam_stream_pause_clock(struct mcucam_stream *stream)
{
    if (stream->link.telemetry) {
        uint32_t total = stream->cycles + stream->link.telemetry->lap_cycles();

        stream->cycles = total < stream->cycles ? UINT32_MAX : total;
    }
}

static void begin_packet(struct mcucam_stream *stream, struct mcucam_packet *packet,
                         enum mcucam_kind kind, unsigned flags)
{
    mcucam_packet_begin(packet, stream->buffer + 1, kind, flags, stream->sequence++);
}

/* A packet that follows a pause opens with a delimiter, which ends any log text before it. */
static uint32_t send_packet(struct mcucam_stream *stream, struct mcucam_packet *packet,
                            bool after_pause)
{
    uint32_t crc = mcucam_packet_end(packet);
    const uint8_t *start = after_pause ? stream->buffer : stream->buffer + 1;

    stream->buffer[0] = 0;
    mcucam_stream_pause_clock(stream);
    stream->link.send(stream->link.context, start, (size_t)(packet->next - start));
    mcucam_stream_resume_clock(stream);
    return crc;
}

static void describe(struct mcucam_stream *stream)
{
    const struct mcucam_telemetry *telemetry = stream->link.telemetry;
    struct mcucam_packet packet;

    begin_packet(stream, &packet, MCUCAM_KIND_DESCRIPTION, 0);
    mcucam_packet_put(&packet, description, sizeof description);
    send_packet(stream, &packet, true);
    stream->stream_tag = (uint16_t)mcucam_crc32(0, description, sizeof description);
    stream->description_due = false;
    if (!telemetry)
        return;

    begin_packet(stream, &packet, MCUCAM_KIND_DEVICE, 0);
    mcucam_packet_put_number(&packet, telemetry->clock_hz, 4);
    mcucam_packet_put_number(&packet, telemetry->static_ram_bytes, 4);
    for (size_t i = 0; i < MCUCAM_MAX_BOARD_NAME && telemetry->board[i]; i++)
        mcucam_packet_put_number(&packet, (uint8_t)telemetry->board[i], 1);
    send_packet(stream, &packet, false);
    stream->health_due = true;
}

void mcucam_stream_begin_frame(struct mcucam_stream *stream)
{
    if (stream->description_due || stream->frame_count % DESCRIPTION_INTERVAL_FRAMES == 0)
        describe(stream);
    stream->chain_tag = stream->stream_tag;
    stream->first_packet = true;
}

static void pack_payload(struct mcucam_stream *stream, struct mcucam_packet *packet, unsigned flags)
{
    begin_packet(stream, packet, MCUCAM_KIND_FRAME,
                 flags | (stream->first_packet ? FLAG_FIRST : 0));
    mcucam_packet_put_number(packet, stream->frame_count, 2);
    mcucam_packet_put_number(packet, stream->chain_tag, 2);
    mcucam_packet_put(packet, stream->buffer + MCUCAM_PAYLOAD_AT, stream->payload_bytes);
    stream->payload_bytes = 0;
}

void mcucam_stream_send_full_packet(struct mcucam_stream *stream)
{
    struct mcucam_packet packet;

    pack_payload(stream, &packet, 0);
    stream->chain_tag = (uint16_t)send_packet(stream, &packet, stream->first_packet);
    stream->first_packet = false;
}

/* Health is sent only with the description and when it changes, since frames can be tiny. */
static bool take_health(struct mcucam_stream *stream)
{
    mcucam_stream_pause_clock(stream);
    uint32_t peak = stream->link.telemetry->stack_peak_bytes();
    mcucam_stream_resume_clock(stream);

    uint16_t stack_bytes = peak > UINT16_MAX ? UINT16_MAX : (uint16_t)peak;
    bool due = stream->health_due || stack_bytes != stream->reported_stack_bytes ||
               stream->dropped_frames != stream->reported_dropped_frames;

    stream->reported_stack_bytes = stack_bytes;
    stream->reported_dropped_frames = stream->dropped_frames;
    stream->health_due = false;
    return due;
}

void mcucam_stream_end_frame(struct mcucam_stream *stream, unsigned level)
{
    struct mcucam_packet packet;
    unsigned flags = FLAG_LAST;

    if (stream->link.telemetry)
        flags |= take_health(stream) ? FLAG_CYCLES | FLAG_HEALTH : FLAG_CYCLES;
    pack_payload(stream, &packet, flags);
    mcucam_packet_put_number(&packet, level, 1);
    if (flags & FLAG_HEALTH) {
        mcucam_packet_put_number(&packet, stream->reported_stack_bytes, 2);
        mcucam_packet_put_number(&packet, stream->reported_dropped_frames, 2);
    }
    if (flags & FLAG_CYCLES) {
        /* Last in the packet, so that the count misses only its own bytes and the checksum's. */
        mcucam_stream_pause_clock(stream);
        mcucam_packet_put_number(&packet, stream->cycles, 4);
    }
    send_packet(stream, &packet, stream->first_packet);
    stream->frame_count++;
}

uint32_t mcucam_stream_max_wire_bytes(uint32_t payload_bytes)
{
    uint32_t full_packets = (payload_bytes - 1) / MCUCAM_PAYLOAD_BYTES;
    uint32_t rest = payload_bytes - full_packets * MCUCAM_PAYLOAD_BYTES;

    return 1 +
           full_packets * MCUCAM_MAX_WIRE_BYTES(MCUCAM_FRAME_HEAD_BYTES + MCUCAM_PAYLOAD_BYTES) +
           MCUCAM_MAX_WIRE_BYTES(MCUCAM_FRAME_HEAD_BYTES + rest + MCUCAM_MAX_TRAILER_BYTES);
}
