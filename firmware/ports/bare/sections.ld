ENTRY(reset_handler)

SECTIONS
{
  .text : {
    vectors_start = .;
    LONG(ORIGIN(ram) + LENGTH(ram))
    KEEP(*(.vectors.core))
    KEEP(*(.vectors.chip))
    *(.text .text.*)
  } > flash

  .rodata : ALIGN(8) {
    *(.rodata .rodata.*)
  } > flash

  .init_array : ALIGN(4) {
    constructors_start = .;
    KEEP(*(SORT(.init_array.*)))
    KEEP(*(.init_array))
    constructors_end = .;
  } > flash

  .data : ALIGN(8) {
    data_start = .;
    *(.data .data.*)
    data_end = .;
  } > ram AT > flash
  data_image = LOADADDR(.data);

  .bss (NOLOAD) : ALIGN(8) {
    bss_start = .;
    *(.bss .bss.* COMMON)
    bss_end = .;
  } > ram AT > ram

  /* Nothing throws, so nothing unwinds. */
  /DISCARD/ : { *(.ARM.exidx* .ARM.extab*) }
}
