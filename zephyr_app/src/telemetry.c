#include "telemetry.h"

#include <zephyr/kernel.h>
#include <zephyr/linker/linker-defs.h>
#include <zephyr/timing/timing.h>

#include "camera.h"

#define NS_PER_INSTRUCTION CONFIG_MCUCAM_APP_NS_PER_INSTRUCTION

/* The kernel's clock will do where it is the core's own. Elsewhere Kconfig turns on the DWT. */
#ifdef CONFIG_TIMING_FUNCTIONS
#define CYCLES() ((uint32_t)timing_counter_get())
#define CLOCK_HZ() ((uint32_t)timing_freq_get())
#else
#define CYCLES() k_cycle_get_32()
#define CLOCK_HZ() ((uint32_t)sys_clock_hw_cycles_per_sec())
#endif

static uint32_t lap_cycles(void)
{
    static uint32_t last;
    uint32_t now = CYCLES(), cycles = now - last;

    last = now;
#if NS_PER_INSTRUCTION
    return (uint32_t)(k_cyc_to_ns_near64(cycles) / NS_PER_INSTRUCTION);
#else
    return cycles;
#endif
}

static uint32_t stack_peak_bytes(void)
{
    size_t unused = 0;

    k_thread_stack_space_get(k_current_get(), &unused);
    return CONFIG_MAIN_STACK_SIZE - MIN(unused, (size_t)CONFIG_MAIN_STACK_SIZE);
}

const struct mcucam_telemetry *telemetry_init(void)
{
    static struct mcucam_telemetry telemetry;

#ifdef CONFIG_TIMING_FUNCTIONS
    timing_init();
    timing_start();
#endif
    telemetry = (struct mcucam_telemetry){
        .board = MCUCAM_BOARD_NAME,
        .clock_hz = NS_PER_INSTRUCTION ? 0 : CLOCK_HZ(),
        /* The main stack counts by its peak. The kernel's other stacks count whole. */
        .static_ram_bytes =
            (uint32_t)(uintptr_t)_image_ram_size - camera_buffer_bytes - CONFIG_MAIN_STACK_SIZE,
        .lap_cycles = lap_cycles,
        .stack_peak_bytes = stack_peak_bytes,
    };
    return &telemetry;
}
