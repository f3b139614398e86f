/* flash_start and ram_start come from the command line. */
MEMORY {
    FLASH (rx) : ORIGIN = flash_start, LENGTH = 256K
    RAM (rw) : ORIGIN = ram_start, LENGTH = 128K
}

ENTRY(reset)

SECTIONS {
    .text : {
        KEEP(*(.vectors)) *(.literal* .text*) *(.rodata*) *(.srodata*) . = ALIGN(8);
    } > FLASH
    .ARM.exidx : { *(.ARM.exidx*) } > FLASH
    .data : ALIGN(8) { data_start = .; *(.data*) *(.sdata*) data_end = .; } > RAM AT > FLASH
    .bss : { bss_start = .; *(.bss*) *(.sbss*) *(COMMON) bss_end = .; } > RAM
    data_in_flash = LOADADDR(.data);
    stack_top = ORIGIN(RAM) + LENGTH(RAM);
}
