/* All that the firmware needs of a board. */
#ifndef BOARD_H
#define BOARD_H

void uart_open(void);
char uart_read(void); /* waits for a byte */
void uart_write(char byte);

#endif
