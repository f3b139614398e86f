/* Start-up code: sets up memory, calls main, and ends the emulator when main returns. */
#include <stdint.h>
#include <string.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))

/* chip.ld defines these addresses. */
extern char data_in_flash[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];
int main(void);

static void exit_emulator(void)
{
#if defined(__riscv)
    REGISTER(0x100000) = 0x5555; /* the virt board's power switch */
#elif defined(__XTENSA__)
    __asm__ volatile("movi a2, 1\n movi a3, 0\n simcall" ::: "a2", "a3"); /* exit(0) */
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

/* The start of flash: the first instructions on RISC-V, and the vectors on Xtensa and Arm. */
#if defined(__riscv)
__asm__(".pushsection .vectors, \"ax\"\n la sp, stack_top\n j reset\n .popsection");
#elif defined(__XTENSA__)
/* Every exception, such as that of an unaligned access, runs through the NOPs into exit(1). */
__asm__(".pushsection .vectors, \"ax\"\n"
        "vectors: .rept 64\n nop.n\n .endr\n movi a2, 1\n movi a3, 1\n simcall\n"
        ".literal_position\n .align 4\n .global start\n"
        "start: movi a0, vectors\n wsr a0, vecbase\n movi sp, stack_top\n call0 reset\n"
        ".popsection");
#else
__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*reset)(void), (*nmi)(void), (*hard_fault)(void);
} vectors = {stack_top, reset, exit_emulator, exit_emulator};
#endif
