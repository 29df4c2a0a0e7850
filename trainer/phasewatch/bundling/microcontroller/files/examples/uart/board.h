/* All that the example asks of a board. */

enum { BOARD_SILENT = -1 };

/* The next byte from the UART, or BOARD_SILENT if none comes in this time. */
int board_read(unsigned milliseconds);
void board_write(char byte);
