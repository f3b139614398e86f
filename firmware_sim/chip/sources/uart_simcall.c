/* QEMU's Xtensa simulator has no UART, so its calls on standard input and output stand in. */
#include "board.h"

enum { CALL_EXIT = 1, CALL_READ = 3, CALL_WRITE = 4 };
enum { STANDARD_INPUT, STANDARD_OUTPUT };

static int call_simulator(int call, int file, char *byte)
{
    register int a2 __asm__("a2") = call, a3 __asm__("a3") = file, a5 __asm__("a5") = 1;
    register char *a4 __asm__("a4") = byte;
    __asm__ volatile("simcall" : "+r"(a2), "+r"(a3) : "r"(a4), "r"(a5) : "memory");
    return a2;
}

void uart_open(void) {}

char uart_read(void)
{
    char byte = 0;
    if (call_simulator(CALL_READ, STANDARD_INPUT, &byte) != 1)
        call_simulator(CALL_EXIT, 1, &byte);
    return byte;
}

void uart_write(char byte)
{
    call_simulator(CALL_WRITE, STANDARD_OUTPUT, &byte);
}
