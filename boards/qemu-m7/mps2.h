/* Where QEMU's mps2-an500 has its devices. */
#ifndef MCUCAM_MPS2_H
#define MCUCAM_MPS2_H

#define MPS2_UART0_ADDRESS 0x40004000u
#define MPS2_UART0_RX_IRQ 0
#define MPS2_TIMER0_ADDRESS 0x40000000u
#define MPS2_NS_PER_TICK 40

#endif
