/* The CMSDK UART of Arm's MPS2 board. */
#include <stdint.h>

#include "board.h"

#define UART ((volatile uint32_t *)0x40004000)
enum { DATA, STATE, CONTROL, BAUD_DIVIDER = 4 };
enum { TX_FULL = 1, RX_FULL = 2 };     /* bits of STATE */
enum { TX_ENABLE = 1, RX_ENABLE = 2 }; /* bits of CONTROL */
enum { CLOCK_HZ = 25000000, BAUD = 115200 };

void uart_open(void)
{
    UART[BAUD_DIVIDER] = CLOCK_HZ / BAUD;
    UART[CONTROL] = TX_ENABLE | RX_ENABLE;
    (void)UART[DATA];
}

char uart_read(void)
{
    while (!(UART[STATE] & RX_FULL)) {
    }
    return (char)UART[DATA];
}

void uart_write(char byte)
{
    while (UART[STATE] & TX_FULL) {
    }
    UART[DATA] = (uint8_t)byte;
}
