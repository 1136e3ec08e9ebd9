#ifdef CONFIG_MCUCAM_APP_NRF53_128MHZ

#include <nrfx_clock.h>
#include <zephyr/init.h>

static int double_the_clock(void)
{
    nrfx_err_t result = nrfx_clock_divider_set(NRF_CLOCK_DOMAIN_HFCLK, NRF_CLOCK_HFCLK_DIV_1);

    return result == NRFX_SUCCESS ? 0 : -1;
}

SYS_INIT(double_the_clock, APPLICATION, 0);

#endif
