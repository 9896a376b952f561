// The filter, as the bytes that the build leaves in filter.bin.
    .section .rodata
    .balign 64
    .globl baked_filter
    .hidden baked_filter
baked_filter:
    .incbin "filter.bin"
