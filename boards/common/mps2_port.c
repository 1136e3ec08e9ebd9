/*
 * The port for QEMU's MPS2 machines. The link is UART 0. The camera is QEMU's standard input,
 * read through semihosting.
 */
#include "mps2.h"
#include "pixels.h"
#include "port.h"
#include "semihosting.h"
#include "startup.h"

/* mcucam runs QEMU with `-icount shift=7`: each instruction takes 2^7 virtual nanoseconds. */
#define NS_PER_INSTRUCTION 128

struct cmsdk_uart {
    uint32_t data, state, control, interrupts, baud_divider;
};

struct cmsdk_timer {
    uint32_t control, value, reload;
};

#define UART ((volatile struct cmsdk_uart *)MPS2_UART0_ADDRESS)
#define UART_TX 1u /* full in `state`, enabled in `control` */
#define UART_RX 2u
#define TIMER ((volatile struct cmsdk_timer *)MPS2_TIMER0_ADDRESS)
#define TIMER_ENABLE 1u

static uint8_t camera_row[MCUCAM_ROW_BYTES];
static uint32_t camera;
static struct mcucam_telemetry telemetry;

/*
 * A tick is under half an instruction, and the timer restarts with each lap, so rounding gives the
 * exact count. A lap may last 2^32 ticks, which is over 1,300 M instructions.
 */
static uint32_t lap_instructions(void)
{
    uint32_t ticks = UINT32_MAX - TIMER->value;
    uint64_t ns = (uint64_t)ticks * MPS2_NS_PER_TICK;

    TIMER->value = UINT32_MAX;
    return (uint32_t)((ns + NS_PER_INSTRUCTION / 2) / NS_PER_INSTRUCTION);
}

const struct mcucam_telemetry *mcucam_port_init(void)
{
    const uintptr_t standard_input[] = {(uintptr_t)":tt", 1 /* "rb" */, 3};

    camera = semihosting(SYS_OPEN, (uintptr_t)standard_input);
    UART->baud_divider = 16; /* the least allowed; QEMU does not pace its UART */
    UART->control = UART_TX | UART_RX;
    (void)UART->data; /* tells QEMU to deliver what arrived before the receiver was on */
    TIMER->reload = UINT32_MAX;
    TIMER->control = TIMER_ENABLE;
    telemetry = (struct mcucam_telemetry){
        .board = MCUCAM_BOARD_NAME,
        .static_ram_bytes = startup_static_ram_bytes() - sizeof camera_row,
        .lap_cycles = lap_instructions,
        .stack_peak_bytes = startup_stack_peak_bytes,
    };
    return &telemetry;
}

const uint8_t *mcucam_port_next_row(void)
{
    for (uint32_t missing = sizeof camera_row; missing > 0;) {
        const uintptr_t read[] = {camera, (uintptr_t)&camera_row[sizeof camera_row - missing],
                                  missing};
        uint32_t still_missing = semihosting(SYS_READ, (uintptr_t)read);

        if (still_missing >= missing)
            return NULL;
        missing = still_missing;
    }
    return camera_row;
}

void mcucam_port_send(void *context, const uint8_t *bytes, size_t count)
{
    (void)context;
    for (size_t i = 0; i < count; i++) {
        UART->data = bytes[i];
        while (UART->state & UART_TX) {
        }
    }
}

int mcucam_port_receive(void)
{
    return UART->state & UART_RX ? (int)(UART->data & 0xFF) : -1;
}
