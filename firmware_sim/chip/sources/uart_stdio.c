/* Standard input and output in the place of a UART, to run the firmware on a desktop. */
#include <stdio.h>
#include <stdlib.h>

#include "board.h"

void uart_open(void) {}

char uart_read(void)
{
    const int byte = getchar();
    if (byte == EOF)
        exit(1);
    return (char)byte;
}

void uart_write(char byte)
{
    putchar(byte);
}
