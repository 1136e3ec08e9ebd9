/* Where QEMU's mps2-an505 has its devices. */
#ifndef MCUCAM_MPS2_H
#define MCUCAM_MPS2_H

#define MPS2_UART0_ADDRESS 0x50200000u
#define MPS2_UART0_RX_IRQ 32
#define MPS2_TIMER0_ADDRESS 0x50000000u
#define MPS2_NS_PER_TICK 50

#endif
