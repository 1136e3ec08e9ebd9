/*
 * The port for QEMU's MPS2 machines. The link is UART 0. The camera is QEMU's standard input,
 * read through semihosting.
 */
#include "mps2.h"
#include "pixels.h"
#include "port.h"
#include "semihosting.h"
#include "startup.h"

/* From `icount_shift` in board.toml: each instruction takes 2^7 virtual nanoseconds. */
#define NS_PER_INSTRUCTION 128

struct cmsdk_uart {
    uint32_t data, state, control, interrupts, baud_divider;
};

struct cmsdk_timer {
    uint32_t control, value, reload;
};

struct systick {
    uint32_t control, reload, value;
};

#define UART ((volatile struct cmsdk_uart *)MPS2_UART0_ADDRESS)
#define UART_TX 1u /* full in `state`, enabled in `control` */
#define UART_RX 2u
#define UART_RX_INTERRUPT 8u /* in `control` */
#define RX_IRQ_BIT (1u << MPS2_UART0_RX_IRQ % 32)
#define RX_IRQ_ENABLE ((volatile uint32_t *)0xE000E100u + MPS2_UART0_RX_IRQ / 32)
#define RX_IRQ_CLEAR ((volatile uint32_t *)0xE000E280u + MPS2_UART0_RX_IRQ / 32)
#define TIMER ((volatile struct cmsdk_timer *)MPS2_TIMER0_ADDRESS)
#define TIMER_ENABLE 1u
#define SYSTICK ((volatile struct systick *)0xE000E010u)
#define SYSTICK_RUN_AND_INTERRUPT 7u
#define INTERRUPT_STATE ((volatile uint32_t *)0xE000ED04u)
#define CLEAR_PENDING_SYSTICK (1u << 25)
#define NAPS_PER_MS 2
#define NO_FILE UINT32_MAX

static uint32_t camera, ticks;
static struct mcucam_telemetry telemetry;

/*
 * A tick is under half an instruction, and the timer restarts with each lap, so rounding gives the
 * exact count. A lap may last 2^32 ticks, which is over 1,300 M instructions.
 */
static uint32_t lap_instructions(void)
{
    uint64_t ns = (uint64_t)(UINT32_MAX - TIMER->value) * MPS2_NS_PER_TICK;

    TIMER->value = UINT32_MAX;
    return (uint32_t)((ns + NS_PER_INSTRUCTION / 2) / NS_PER_INSTRUCTION);
}

const struct mcucam_telemetry *mcucam_port_init(void)
{
    const uintptr_t standard_input[] = {(uintptr_t)":tt", 1 /* "rb" */, 3};
    const uintptr_t pipe[] = {(uintptr_t)MCUCAM_TICKS_PATH, 1, sizeof MCUCAM_TICKS_PATH - 1};

    camera = semihosting(SYS_OPEN, (uintptr_t)standard_input);
    ticks = semihosting(SYS_OPEN, (uintptr_t)pipe);
    UART->baud_divider = 16; /* the least allowed; QEMU does not pace its UART */
    /* With interrupts masked, a pending one ends a WFI and runs no handler. */
    __asm__ volatile("cpsid i" ::: "memory");
    *RX_IRQ_ENABLE = RX_IRQ_BIT;
    UART->control = UART_TX | UART_RX | UART_RX_INTERRUPT;
    (void)UART->data; /* tells QEMU to deliver what arrived before the receiver was on */
    TIMER->reload = UINT32_MAX;
    TIMER->control = TIMER_ENABLE;
    telemetry = (struct mcucam_telemetry){
        .board = MCUCAM_BOARD_NAME,
        .static_ram_bytes = startup_static_ram_bytes() - MCUCAM_ROW_BYTES,
        .lap_cycles = lap_instructions,
        .stack_peak_bytes = startup_stack_peak_bytes,
    };
    return &telemetry;
}

static bool read_all(uint32_t file, void *bytes, size_t count)
{
    for (size_t missing = count; missing > 0;) {
        const uintptr_t read[] = {file, (uintptr_t)bytes + count - missing, missing};
        size_t still_missing = semihosting(SYS_READ, (uintptr_t)read);

        if (still_missing >= missing)
            return false;
        missing = still_missing;
    }
    return true;
}

bool mcucam_port_wait_for_tick(struct mcucam_tick *tick)
{
    return ticks != NO_FILE && read_all(ticks, tick, sizeof *tick);
}

bool mcucam_port_read_row(uint8_t *row, size_t count)
{
    return read_all(camera, row, count);
}

/* Sleeps while it waits, because a spinning guest would take a whole core of the host. */
static bool wait_for_uart(uint32_t flag, bool wanted, unsigned wait_ms)
{
    unsigned naps = NAPS_PER_MS * wait_ms;

    while (((UART->state & flag) != 0) != wanted) {
        if (naps-- == 0)
            return false;
        SYSTICK->reload = 1000000 / NAPS_PER_MS / MPS2_NS_PER_TICK;
        SYSTICK->value = 0;
        SYSTICK->control = SYSTICK_RUN_AND_INTERRUPT;
        __asm__ volatile("wfi" ::: "memory");
        SYSTICK->control = 0;
        *INTERRUPT_STATE = CLEAR_PENDING_SYSTICK;
        UART->interrupts = UART_RX;
        *RX_IRQ_CLEAR = RX_IRQ_BIT;
    }
    return true;
}

void mcucam_port_send(void *context, const uint8_t *bytes, size_t count)
{
    (void)context;
    for (size_t i = 0; i < count; i++) {
        UART->data = bytes[i];
        while (!wait_for_uart(UART_TX, false, 1)) {
        }
    }
}

int mcucam_port_receive(unsigned wait_ms)
{
    return wait_for_uart(UART_RX, true, wait_ms) ? (int)(UART->data & 0xFF) : -1;
}
