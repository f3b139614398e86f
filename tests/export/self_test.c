/* Firmware that runs the library's self-test. */
#include "holter.h"
#include "lines.h"

int main(void)
{
    static holter_t scratch;
    uart_open();
    print(holter_self_test(&scratch) ? "summary passed\n" : "summary failed\n");
    return 0;
}
