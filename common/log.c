#include "common/log.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "common/utf8.h"

void log_note(const char *format, ...)
{
    char message[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    char escaped[4 * sizeof message];
    text_escape(escaped, sizeof escaped, message);
    fprintf(stderr, "%s: %s\n", program_invocation_short_name, escaped);
}

int log_error(const struct error *error)
{
    log_note("%s", error->text);
    return error->kind;
}
