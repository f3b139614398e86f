/* The three functions that a board must provide. Each uart_*.c implements them for one board. */
#ifndef BOARD_H
#define BOARD_H

void uart_open(void);
char uart_read(void); /* waits for a byte */
void uart_write(char byte);

#endif
