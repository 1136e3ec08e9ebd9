/* Frames each body on standard input, which follows its 16-bit length, as a packet. */
#include <stdio.h>
#include <stdlib.h>

#include "packet.h"

int main(void)
{
    uint8_t body[1024];

    for (uint16_t count; fread(&count, sizeof count, 1, stdin) == 1;) {
        /* On the heap and of the stated size exactly, so that the sanitizer checks that size. */
        uint8_t *wire = malloc(MCUCAM_MAX_WIRE_BYTES(count));
        struct mcucam_packet packet;

        if (fread(body, 1, count, stdin) != count)
            return 1;
        mcucam_packet_begin(&packet, wire, MCUCAM_KIND_FRAME, 1, 7);
        mcucam_packet_put(&packet, body, count);
        mcucam_packet_end(&packet);
        fwrite(wire, 1, (size_t)(packet.next - wire), stdout);
        free(wire);
    }
    return 0;
}
