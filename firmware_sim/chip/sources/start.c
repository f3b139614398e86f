/* Start-up code: sets up memory, calls main, and ends the emulator when main returns. */
#include <stdint.h>
#include <string.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))

/* chip.ld defines these addresses. */
extern char data_in_flash[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];
int main(void);

static void exit_emulator(void)
{
#ifdef __riscv
    REGISTER(0x100000) = 0x5555; /* the virt board's power switch */
#else
    REGISTER(0xE000ED0C) = 0x05FA0004; /* a system reset, which ends QEMU under -no-reboot */
#endif
    for (;;) {
    }
}

void reset(void)
{
#ifdef __ARM_FP
    REGISTER(0xE000ED88) |= 0xFu << 20; /* switch the FPU on */
    __asm__ volatile("dsb; isb");
#endif
    memcpy(data_start, data_in_flash, (size_t)(data_end - data_start));
    memset(bss_start, 0, (size_t)(bss_end - bss_start));
    main();
    exit_emulator();
}

/* The start of flash: the first instructions on RISC-V, and the vector table on Arm. */
#ifdef __riscv
__asm__(".pushsection .vectors, \"ax\"\n la sp, stack_top\n j reset\n .popsection");
#else
__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*reset)(void), (*nmi)(void), (*hard_fault)(void);
} vectors = {stack_top, reset, exit_emulator, exit_emulator};
#endif
