/* Reads what the kernel shows of the host in /sys, /proc and /dev.
 *
 * Each call takes the folder under which those lie, "" for this host's, and a format for the path.
 */
#pragma once

#include <glob.h>
#include <stdio.h>

#include "common/base.h"

struct first_line {
    char text[1024];
};

/* NULL where it cannot be read. The caller closes it. */
FILE *host_open(const char *root, const char *format, ...) PRINTF_LIKE(2);

/* Without its end; "" where there is no such file. */
struct first_line host_read(const char *root, const char *format, ...) PRINTF_LIKE(2);

/* The decimal or 0x number that a file starts with; `otherwise` where it has none. */
uint64_t host_number(const char *root, uint64_t otherwise, const char *format, ...) PRINTF_LIKE(3);

/* The last part of where a link points; "" where there is no link. */
struct first_line host_link(const char *root, const char *format, ...) PRINTF_LIKE(2);

/* The paths that match a pattern, in order. The caller calls globfree. */
glob_t host_find(const char *root, const char *format, ...) PRINTF_LIKE(2);
size_t host_count(const char *root, const char *format, ...) PRINTF_LIKE(2);

/* Whether a list in the kernel's form, such as 2-5,8, has a number. */
bool host_list_has(const char *list, uint64_t number);
