#include "packet.h"

#define FULL_BLOCK 255 /* the COBS code for 254 bytes with no zero after them */

/* The checksum is linear, so a byte's entry is the sum of those of its bits. */
#define CRC_1(n)                                                                                   \
    ((n) & 1 ? 0x77073096u : 0) ^ ((n) & 2 ? 0xEE0E612Cu : 0) ^ ((n) & 4 ? 0x076DC419u : 0) ^      \
        ((n) & 8 ? 0x0EDB8832u : 0) ^ ((n) & 16 ? 0x1DB71064u : 0) ^                               \
        ((n) & 32 ? 0x3B6E20C8u : 0) ^ ((n) & 64 ? 0x76DC4190u : 0) ^                              \
        ((n) & 128 ? 0xEDB88320u : 0)
#define CRC_4(n) CRC_1(n), CRC_1(n + 1), CRC_1(n + 2), CRC_1(n + 3)
#define CRC_16(n) CRC_4(n), CRC_4(n + 4), CRC_4(n + 8), CRC_4(n + 12)
#define CRC_64(n) CRC_16(n), CRC_16(n + 16), CRC_16(n + 32), CRC_16(n + 48)

static const uint32_t crc_table[256] = {CRC_64(0), CRC_64(64), CRC_64(128), CRC_64(192)};

static inline uint32_t crc_step(uint32_t inverted, uint8_t byte)
{
    return inverted >> 8 ^ crc_table[(inverted ^ byte) & 0xFF];
}

uint32_t mcucam_crc32(uint32_t crc, const uint8_t *bytes, size_t count)
{
    crc = ~crc;
    for (size_t i = 0; i < count; i++)
        crc = crc_step(crc, bytes[i]);
    return ~crc;
}

void mcucam_packet_begin(struct mcucam_packet *packet, uint8_t *wire, enum mcucam_kind kind,
                         unsigned flags, uint8_t sequence)
{
    const uint8_t head[MCUCAM_PACKET_HEAD_BYTES] = {(uint8_t)(flags << 4 | kind), sequence};

    *packet = (struct mcucam_packet){.code = wire, .next = wire + 1};
    mcucam_packet_put(packet, head, sizeof head);
}

void mcucam_packet_put(struct mcucam_packet *packet, const uint8_t *bytes, size_t count)
{
    uint8_t *code = packet->code, *next = packet->next;
    uint32_t crc = ~packet->crc;

    for (const uint8_t *end = bytes + count; bytes < end;) {
        /* A full block closes only when more follows, which gives the shortest encoding. */
        if (next - code == FULL_BLOCK) {
            *code = FULL_BLOCK;
            code = next++;
        }

        const ptrdiff_t room = code + FULL_BLOCK - next;
        const uint8_t *stop = end - bytes < room ? end : bytes + room;

        do {
            uint8_t byte = *bytes++;

            crc = crc_step(crc, byte);
            if (__builtin_expect(byte == 0, 0)) {
                *code = (uint8_t)(next - code);
                code = next;
            }
            *next++ = byte;
        } while (bytes < stop);
    }
    packet->crc = ~crc;
    packet->code = code;
    packet->next = next;
}

void mcucam_packet_put_number(struct mcucam_packet *packet, uint32_t value, size_t count)
{
    const uint8_t bytes[] = {MCUCAM_U32_BYTES(value)};

    mcucam_packet_put(packet, bytes, count);
}

uint32_t mcucam_packet_end(struct mcucam_packet *packet)
{
    uint32_t crc = packet->crc;

    mcucam_packet_put_number(packet, crc, MCUCAM_PACKET_CRC_BYTES);
    *packet->code = (uint8_t)(packet->next - packet->code);
    *packet->next++ = 0;
    return crc;
}

static size_t parse(uint8_t *bytes, size_t count)
{
    size_t length = 0;

    for (size_t at = 0; at < count;) {
        size_t code = bytes[at], end = at + code;

        if (code == 0 || end > count)
            return 0;
        for (at++; at < end; at++)
            bytes[length++] = bytes[at];
        if (code != FULL_BLOCK && at < count)
            bytes[length++] = 0;
    }
    if (length < MCUCAM_PLAIN_BYTES(0))
        return 0;
    length -= MCUCAM_PACKET_CRC_BYTES;
    return mcucam_crc32(0, bytes, length) == mcucam_read_u32(bytes + length) ? length : 0;
}

size_t mcucam_packet_feed(uint8_t *buffer, size_t room, size_t *count, uint8_t byte)
{
    size_t collected = *count;

    if (byte == 0) {
        *count = 0;
        return collected < room ? parse(buffer, collected) : 0;
    }
    if (collected < room)
        buffer[(*count)++] = byte;
    return 0;
}
