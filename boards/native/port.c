/*
 * The port for a POSIX host. The camera is standard input and the link is standard output, which
 * also brings the host's commands when it is a socket.
 */
#define _DEFAULT_SOURCE

#include "port.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "pixels.h"

static uint8_t camera_row[MCUCAM_ROW_BYTES];

const struct mcucam_telemetry *mcucam_port_init(void)
{
    return NULL;
}

const uint8_t *mcucam_port_next_row(void)
{
    return fread(camera_row, sizeof camera_row, 1, stdin) == 1 ? camera_row : NULL;
}

void mcucam_port_send(void *context, const uint8_t *bytes, size_t count)
{
    (void)context;
    if (fwrite(bytes, 1, count, stdout) != count || fflush(stdout) != 0)
        exit(EXIT_FAILURE);
}

int mcucam_port_receive(void)
{
    uint8_t byte;

    return recv(STDOUT_FILENO, &byte, 1, MSG_DONTWAIT) == 1 ? byte : -1;
}
