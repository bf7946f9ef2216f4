#include "common/text/units.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

struct unit {
    const char *name;
    uint64_t factor;
};

static const struct unit count_units[] = {
    {"", 1}, {"k", 1000}, {"M", 1000000}, {"G", 1000000000}, {0},
};
static const struct unit size_units[] = {
    {"B", 1},     {"KiB", KIB},    {"MiB", MIB},       {"GiB", GIB},          {"TiB", KIB *GIB},
    {"kB", 1000}, {"MB", 1000000}, {"GB", 1000000000}, {"TB", 1000000000000}, {0},
};
static const struct unit duration_units[] = {
    {"ns", 1},
    {"us", MICROSECOND},
    {"ms", MILLISECOND},
    {"s", SECOND},
    {"min", 60 * SECOND},
    {"h", 3600 * SECOND},
    {"d", 86400 * SECOND},
    {"m", 60 * SECOND},
    {0},
};

/* Reads a leading decimal number, with '_' allowed between digits; returns what follows it. */
static const char *read_number(const char *text, long double *number)
{
    char digits[64];
    size_t used = 0, skipped = 0;
    for (const char *at = text; *at && strchr("0123456789_.eE+-", *at); at++) {
        if (used == sizeof digits - 1)
            return NULL;
        if (*at == '_' && used && isdigit((unsigned char)at[1]))
            skipped++;
        else
            digits[used++] = *at;
    }
    digits[used] = '\0';
    char *end;
    *number = strtold(digits, &end);
    if (end == digits || !isfinite((double)*number))
        return NULL;
    const char *rest = text + (end - digits) + skipped;
    return rest + strspn(rest, " ");
}

/* The number times its unit, where that is not negative and fits 64 bits. */
static bool read_scaled(const char *text, const struct unit *units, long double *value)
{
    const char *rest = read_number(text, value);
    for (; rest && units->name; units++) {
        if (strcasecmp(rest, units->name) == 0) {
            *value *= (long double)units->factor;
            return *value >= 0 && *value <= (long double)UINT64_MAX;
        }
    }
    return false;
}

bool parse_bool(const char *text, bool *value, struct error *error)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on"};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (strcasecmp(text, words[i]) == 0) {
            *value = i % 2;
            return true;
        }
    }
    return fail_input(error, "'%.100s' is neither true nor false", text);
}

bool parse_real(const char *text, double *value, struct error *error)
{
    long double number;
    const char *rest = read_number(text, &number);
    if (!rest || *rest)
        return fail_input(error, "'%.100s' is not a number such as 0.8", text);
    *value = (double)number;
    return true;
}

bool parse_percent(const char *text, double *value, struct error *error)
{
    long double number;
    const char *rest = read_number(text, &number);
    if (!rest || rest[*rest == '%'])
        return fail_input(error, "'%.100s' is not a percentage such as 0.5%%", text);
    *value = (double)number;
    return true;
}

bool parse_count(const char *text, uint64_t *value, struct error *error)
{
    long double number;
    if (!read_scaled(text, count_units, &number) || fabsl(number - roundl(number)) > 1e-6L)
        return fail_input(error, "'%.100s' is not a whole number such as 12, 50k or 1e6", text);
    *value = (uint64_t)roundl(number);
    return true;
}

bool parse_size(const char *text, uint64_t *bytes, struct error *error)
{
    static const struct unit bare[] = {{"", 1}, {0}};
    long double number;
    if (!read_scaled(text, size_units, &number) &&
        !(read_scaled(text, bare, &number) && number == roundl(number)))
        return fail_input(error, "'%.100s' is not a size such as 1500, 64MiB or 2GB", text);
    *bytes = (uint64_t)roundl(number);
    return true;
}

bool parse_capacity(const char *text, struct capacity *capacity, struct error *error)
{
    size_t size = strlen(text);
    int last = size ? tolower((unsigned char)text[size - 1]) : 0;
    if (parse_count(text, &capacity->amount, error) && (last == 'm' || last == 'g'))
        return fail_input(error, "'%s' could be bytes or packets; write %siB or %" PRIu64, text,
                          text, capacity->amount);
    capacity->in_bytes = last == 'b';
    if (!(capacity->in_bytes ? parse_size : parse_count)(text, &capacity->amount, error))
        return fail_input(
            error, "'%.100s' is neither a size such as 64MiB or 2GB nor a number of packets", text);
    return true;
}

bool parse_duration(const char *text, uint64_t *duration, struct error *error)
{
    long double number = 0;
    if (strcmp(text, "0") != 0 && !read_scaled(text, duration_units, &number))
        return fail_input(error, "'%.100s' is not a duration such as 500ms, 30s or 2min", text);
    *duration = (uint64_t)roundl(number);
    return true;
}

struct label format_count(uint64_t count)
{
    char digits[24];
    int size = snprintf(digits, sizeof digits, "%" PRIu64, count);
    struct label label = {0};
    char *out = label.text;
    for (int i = 0; i < size; i++) {
        if (i && (size - i) % 3 == 0)
            *out++ = ',';
        *out++ = digits[i];
    }
    return label;
}

/* In the largest of a table's leading, ascending units that the value reaches. */
static struct label format_scaled(uint64_t value, const struct unit *unit)
{
    while (unit[1].factor > unit->factor && value >= unit[1].factor)
        unit++;
    struct label label;
    snprintf(label.text, sizeof label.text, "%.4g %s", (double)value / (double)unit->factor,
             unit->name);
    return label;
}

struct label format_size(uint64_t bytes)
{
    return format_scaled(bytes, size_units);
}

struct label format_duration(uint64_t duration)
{
    return format_scaled(duration, duration_units);
}
