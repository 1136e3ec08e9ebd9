/* A product of its own that takes mcucam as a module: it sends one frame of a grey ramp. */
#include <mcucam.h>
#include <zephyr/drivers/uart.h>
#include <zephyr/sys/reboot.h>

static struct mcucam cam;
static uint8_t row[MCUCAM_ROW_BYTES];

static void send(void *context, const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        uart_poll_out(context, bytes[i]);
}

int main(void)
{
    const struct mcucam_link link = {
        .send = send,
        .context = (void *)DEVICE_DT_GET(DT_CHOSEN(zephyr_console)),
    };

    for (size_t i = 0; i < sizeof row; i++)
        row[i] = (uint8_t)(i / 3 * 4);
    if (mcucam_init(&cam, &link)) {
        while (!mcucam_push_row(&cam, row)) {
        }
    }
    sys_reboot(SYS_REBOOT_COLD);
}
