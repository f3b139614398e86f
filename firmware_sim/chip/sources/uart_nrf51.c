/* The UART of Nordic's nRF51, as on the first micro:bit. Its pins are left as they are. */
#include <stdint.h>

#include "board.h"

#define UART(offset) (*(volatile uint32_t *)(0x40002000 + (offset)))
enum { START_RX = 0, START_TX = 8, RX_READY = 0x108, TX_READY = 0x11C };
enum { ENABLE = 0x500, RXD = 0x518, TXD = 0x51C };
enum { ENABLED = 4 }; /* the value of ENABLE that switches the UART on */

void uart_open(void)
{
    UART(ENABLE) = ENABLED;
    UART(START_RX) = 1;
    UART(START_TX) = 1;
}

char uart_read(void)
{
    while (!UART(RX_READY)) {
    }
    UART(RX_READY) = 0;
    return (char)UART(RXD);
}

void uart_write(char byte)
{
    UART(TX_READY) = 0;
    UART(TXD) = (uint8_t)byte;
    while (!UART(TX_READY)) {
    }
}
