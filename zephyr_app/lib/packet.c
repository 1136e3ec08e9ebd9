#include "packet.h"

#define FULL_BLOCK 255 /* the COBS code for 254 bytes with no zero after them */

#define CRC_BIT(c) ((c) >> 1 ^ ((c) & 1 ? 0xEDB88320u : 0))
#define CRC_NIBBLE(c) CRC_BIT(CRC_BIT(CRC_BIT(CRC_BIT(c##u))))

/* By nibbles: 64 bytes of flash where a table by bytes takes 1 KB, for 4 instructions a byte. */
static const uint32_t crc_table[16] = {
    CRC_NIBBLE(0),  CRC_NIBBLE(1),  CRC_NIBBLE(2),  CRC_NIBBLE(3),  CRC_NIBBLE(4),  CRC_NIBBLE(5),
    CRC_NIBBLE(6),  CRC_NIBBLE(7),  CRC_NIBBLE(8),  CRC_NIBBLE(9),  CRC_NIBBLE(10), CRC_NIBBLE(11),
    CRC_NIBBLE(12), CRC_NIBBLE(13), CRC_NIBBLE(14), CRC_NIBBLE(15),
};

uint32_t mcucam_crc32(uint32_t crc, const uint8_t *bytes, size_t count)
{
    crc = ~crc;
    for (size_t i = 0; i < count; i++) {
        crc ^= bytes[i];
        crc = crc >> 4 ^ crc_table[crc & 15];
        crc = crc >> 4 ^ crc_table[crc & 15];
    }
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

    packet->crc = mcucam_crc32(packet->crc, bytes, count);
    for (size_t i = 0; i < count; i++) {
        uint8_t byte = bytes[i];

        /* A full block closes only when more follows, which gives the shortest encoding. */
        if (next - code == FULL_BLOCK) {
            *code = FULL_BLOCK;
            code = next++;
        }
        if (byte == 0) {
            *code = (uint8_t)(next - code);
            code = next;
        }
        *next++ = byte;
    }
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
