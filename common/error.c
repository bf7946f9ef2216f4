#include "common/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void error_set(struct error *error, enum error_kind kind, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    error->kind = kind;
    error->lacks_permission = false;
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
}

void error_wrap(struct error *error, const char *format, ...)
{
    struct error cause = *error;
    va_list arguments;
    va_start(arguments, format);
    /* A long context must leave room for the cause. */
    vsnprintf(error->text, sizeof error->text / 3, format, arguments);
    va_end(arguments);
    error_append(error, ": %s", cause.text);
}

void error_append(struct error *error, const char *format, ...)
{
    size_t used = strlen(error->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text + used, sizeof error->text - used, format, arguments);
    va_end(arguments);
}
