/* Encodes frames, and writes only each one's INT8 values. */
#include "mcucam.h"
#include "port.h"

static struct mcucam cam;
static uint8_t row[MCUCAM_ROW_BYTES];

static void discard(void *context, const uint8_t *bytes, size_t count)
{
    (void)context, (void)bytes, (void)count;
}

int main(void)
{
    mcucam_port_init();
    if (!mcucam_init(&cam, &(struct mcucam_link){.send = discard}))
        return 1;
    while (mcucam_port_read_row(row, sizeof row)) {
        if (mcucam_push_row(&cam, row))
            mcucam_port_send(NULL, (const uint8_t *)cam.codec.latent.values,
                             sizeof cam.codec.latent.values);
    }
    return 0;
}
