/* Encodes a frame at each tick of the frame rate. In between it serves the host, or sleeps. */
#include <zephyr/drivers/gpio.h>
#include <zephyr/kernel.h>

#include "camera.h"
#include "mcucam_host_camera.h"
#include "telemetry.h"
#include "uart_link.h"
#include "watchdog.h"

/* The longest sleep: it bounds how late the watchdog is fed and a new frame rate is seen. */
#define MAX_SLEEP_MS 1000
#define MAX_BYTES_PER_TURN 1024

static const struct gpio_dt_spec busy_pin =
    GPIO_DT_SPEC_GET_OR(DT_PATH(zephyr_user), mcucam_busy_gpios, {0});

static struct mcucam cam;
static struct mcucam_host_camera host;

static void set_busy(void *context, bool busy)
{
    ARG_UNUSED(context);
    gpio_pin_set_dt(&busy_pin, busy);
}

/* Sleeps until bytes arrive or `wait_ms` is over. Noise cannot keep it from returning. */
static void serve_host(int32_t wait_ms)
{
    int64_t started_ms = k_uptime_get();
    int byte = uart_link_receive(K_MSEC(wait_ms));

    mcucam_host_camera_idle(&host, &cam, (uint32_t)(k_uptime_get() - started_ms));
    for (unsigned count = 1; byte >= 0; count++) {
        mcucam_host_camera_receive(&host, &cam, (uint8_t)byte);
        byte = count < MAX_BYTES_PER_TURN ? uart_link_receive(K_NO_WAIT) : -1;
    }
}

static int64_t frame_period_us(void)
{
    return 100 * (int64_t)USEC_PER_SEC / MAX(mcucam_frames_per_100_s(&cam), 1u);
}

static int64_t uptime_us(void)
{
    return (int64_t)k_ticks_to_us_floor64((uint64_t)k_uptime_ticks());
}

/* Of the ticks that passed during the last frame, the latest is served and the rest dropped. */
static int64_t take_tick(int64_t tick_us)
{
    int64_t period_us = frame_period_us();

    for (; tick_us + period_us <= uptime_us(); tick_us += period_us)
        mcucam_drop_frame(&cam);
    return tick_us;
}

static void encode_frame(void)
{
    static int64_t frame_us;
    const struct mcucam_link_load load = uart_link_load(frame_us);
    const int64_t started_us = uptime_us();

    mcucam_fit_to_link(&cam, &load);
    camera_encode_frame(&cam);
    frame_us = uptime_us() - started_us;
}

/* A board whose camera did not start keeps saying why, and still takes the host's pictures. */
static FUNC_NORETURN void run(const char *camera_problem)
{
    const bool has_camera = MCUCAM_CAMERA != MCUCAM_CAMERA_HOST && !camera_problem;
    int64_t last_tick_us = 0;
    bool starting = true; /* the next frame is due at once, and no tick before it was missed */

    for (;;) {
        unsigned rate = mcucam_frames_per_100_s(&cam);
        int64_t due_us = starting ? uptime_us() : last_tick_us + frame_period_us();
        int64_t wait_ms = DIV_ROUND_UP(MAX(due_us - uptime_us(), 0), USEC_PER_MSEC);

        watchdog_feed();
        if (camera_problem && !host.active)
            mcucam_notice(&cam, camera_problem);
        serve_host(has_camera && !host.active ? MIN(wait_ms, MAX_SLEEP_MS) : MAX_SLEEP_MS);
        if (!has_camera || host.active || rate != mcucam_frames_per_100_s(&cam)) {
            starting = true;
        } else if (starting || uptime_us() >= due_us) {
            last_tick_us = starting ? uptime_us() : take_tick(due_us);
            starting = false;
            encode_frame();
        }
    }
}

/* Repeats the reason, since a host may join at any time. */
static FUNC_NORETURN void halt(const char *reason)
{
    for (;;) {
        mcucam_notice(&cam, reason);
        watchdog_feed();
        k_sleep(K_SECONDS(2));
    }
}

int main(void)
{
    bool has_pin = busy_pin.port && gpio_pin_configure_dt(&busy_pin, GPIO_OUTPUT_INACTIVE) == 0;
    const struct mcucam_link link = {
        .send = uart_link_send,
        .set_busy = has_pin ? set_busy : NULL,
        .telemetry = MCUCAM_TELEMETRY ? telemetry_init() : NULL,
    };

    if (!uart_link_init())
        return 1;
    if (!mcucam_init(&cam, &link))
        halt("the backend cannot run the model; build against the modules in mcucam's west.yml");
    if (IS_ENABLED(CONFIG_MCUCAM_APP_HAS_WATCHDOG) && !watchdog_start())
        mcucam_notice(&cam, "the watchdog did not start");
    run(camera_init(&cam));
}
