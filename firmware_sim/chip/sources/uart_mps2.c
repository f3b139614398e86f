/* The CMSDK UART of Arm's MPS2 board. */
#include <stdint.h>

#include "board.h"

#define UART ((volatile uint32_t *)0x40004000)
enum { DATA, STATE, CONTROL, BAUD_DIVIDER = 4 };
enum { SENDING = 1, RECEIVING = 2 }; /* in CONTROL, switched on; in STATE, holding a byte */

void uart_open(void)
{
    UART[BAUD_DIVIDER] = 25000000 / 115200;
    UART[CONTROL] = SENDING | RECEIVING;
    (void)UART[DATA];
}

char uart_read(void)
{
    while (!(UART[STATE] & RECEIVING)) {
    }
    return (char)UART[DATA];
}

void uart_write(char byte)
{
    while (UART[STATE] & SENDING) {
    }
    UART[DATA] = (uint8_t)byte;
}
