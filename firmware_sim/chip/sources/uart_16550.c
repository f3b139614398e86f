/* The 16550 UART of QEMU's RISC-V virt board. */
#include <stdint.h>

#include "board.h"

#define UART ((volatile uint8_t *)0x10000000)
enum { DATA = 0, LINE_CONTROL = 3, LINE_STATUS = 5 };
enum { EIGHT_BITS = 3, DATA_READY = 1, TRANSMITTER_EMPTY = 0x20 };

void uart_open(void)
{
    UART[LINE_CONTROL] = EIGHT_BITS;
}

char uart_read(void)
{
    while (!(UART[LINE_STATUS] & DATA_READY)) {
    }
    return (char)UART[DATA];
}

void uart_write(char byte)
{
    while (!(UART[LINE_STATUS] & TRANSMITTER_EMPTY)) {
    }
    UART[DATA] = (uint8_t)byte;
}
