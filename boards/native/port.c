/*
 * The port for a POSIX host. The camera is standard input and the link is standard output, which
 * also brings the host's commands when it is a socket.
 */
#define _DEFAULT_SOURCE

#include "port.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "config.h"

static FILE *ticks;

const struct mcucam_telemetry *mcucam_port_init(void)
{
    static const struct mcucam_telemetry telemetry = {.board = MCUCAM_BOARD_NAME};

    ticks = fopen(MCUCAM_TICKS_PATH, "rb");
    return &telemetry;
}

bool mcucam_port_wait_for_tick(struct mcucam_tick *tick)
{
    return ticks && fread(tick, sizeof *tick, 1, ticks) == 1;
}

bool mcucam_port_read_row(uint8_t *row, size_t count)
{
    return fread(row, count, 1, stdin) == 1;
}

void mcucam_port_send(void *context, const uint8_t *bytes, size_t count)
{
    (void)context;
    if (fwrite(bytes, 1, count, stdout) != count || fflush(stdout) != 0)
        exit(EXIT_FAILURE);
}

int mcucam_port_receive(unsigned wait_ms)
{
    struct pollfd link = {.fd = STDOUT_FILENO, .events = POLLIN};
    uint8_t byte;

    poll(&link, 1, (int)wait_ms);
    return recv(STDOUT_FILENO, &byte, 1, MSG_DONTWAIT) == 1 ? byte : -1;
}
