/* Feeds standard input to the command reader, and prints each command that it accepts. */
#include <stdio.h>

#include "commands.h"

int main(void)
{
    struct mcucam_command_reader reader = {0};
    struct mcucam_command command;

    for (int byte; (byte = getchar()) != EOF;) {
        if (mcucam_command_feed(&reader, (uint8_t)byte, &command))
            printf("%u %lu\n", command.code, (unsigned long)command.value);
    }
    return 0;
}
