"""The library for microcontrollers, measured under qemu."""
