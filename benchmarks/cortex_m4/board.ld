/* The board has 4 MB of RAM at 0, into which qemu loads the whole image. */
SECTIONS {
    . = 0;
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) }
    .data : { *(.data*) }
    .bss : { *(.bss*) }
    stack_top = 0x400000;
}
