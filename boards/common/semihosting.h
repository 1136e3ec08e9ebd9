/* Arm semihosting: requests that QEMU serves on the firmware's behalf. */
#ifndef MCUCAM_SEMIHOSTING_H
#define MCUCAM_SEMIHOSTING_H

#include <stdint.h>

enum semihosting_request {
    SYS_OPEN = 0x01,
    SYS_WRITE0 = 0x04,
    SYS_READ = 0x06,
    SYS_EXIT = 0x18,
};

#define SEMIHOSTING_EXIT_DONE 0x20026
#define SEMIHOSTING_EXIT_ERROR 0x20023

static inline uint32_t semihosting(enum semihosting_request request, uintptr_t argument)
{
    register uint32_t r0 __asm__("r0") = request;
    register uintptr_t r1 __asm__("r1") = argument;

    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

#endif
