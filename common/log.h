/* Messages for people, on stderr. Any thread may call. */
#pragma once

#include "common/error.h"

/* Writes "program: message". Control characters in it are escaped. */
void log_note(const char *format, ...) PRINTF_LIKE(1);

/* Writes an error and returns its exit code. */
int log_error(const struct error *error);
