/* Reads a text file as people save it, and yields clean UTF-8.
 *
 * Takes UTF-8 and UTF-16 with or without a byte-order mark; LF, CRLF and CR line ends; gzip; and
 * "-" for standard input. Anything else is an input error that names the file and the line. */
#pragma once

#include "common/error.h"

#define TEXT_LINE_LIMIT (64 * MIB)

/* text_file_read lets a gzipped file unpack to the allowance, or to the factor times its size if
 * that is more. */
#define TEXT_UNPACKED_ALLOWANCE (4 * MIB)
enum { TEXT_UNPACKED_FACTOR = 100 };

struct text_file;

struct text_file *text_file_open(const char *path, struct error *error);
void text_file_close(struct text_file *file);

/* Lowers the limit on a line from TEXT_LINE_LIMIT. */
void text_file_limit_lines(struct text_file *file, size_t limit);

/* From now on, reads a line that is not UTF-8 as Windows-1252. It is for the files of programs that
 * take any bytes. */
void text_file_take_windows_1252(struct text_file *file);

/* Sets *line to the next line without its end, or to NULL after the last. The caller may change
 * the line, which lasts until the next call. */
bool text_file_next(struct text_file *file, char **line, struct error *error);

/* The number of the line last returned, from 1. */
size_t text_file_line_number(const struct text_file *file);

/* Returns a whole file with LF line ends and a NUL after it, for the caller to free. A plain file
 * over the limit is refused before it is read. */
char *text_file_read(const char *path, size_t limit, size_t *size, struct error *error);
