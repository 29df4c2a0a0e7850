"""From bytes to the kernel's findings, by stages in a row. Each takes messages and sends messages.

source -> decoder -> timing -> channel mapping -> quality checks -> kernel
"""
