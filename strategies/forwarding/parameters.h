/* The numbers that a strategy lets its user set. */
#pragma once

#include "common/error.h"

enum { STRATEGY_PARAMETER_LIMIT = 8 }; /* of one strategy */

/* A strategy lists these, and ends the list with one that has no name. */
struct strategy_parameter {
    const char *name;
    double least, most;
};

/* What a user gave, by the place of each in that list. A zeroed one is empty. */
struct parameter_values {
    uint8_t given; /* a bit for each */
    double values[STRATEGY_PARAMETER_LIMIT];
};

extern const struct parameter_values no_parameters;

/* Adds one that is written as its name, `separator` and a number. `list` may be NULL, for a
 * strategy that has none. The error names the strategy. */
bool parameters_parse(const char *strategy, const struct strategy_parameter *list, const char *text,
                      char separator, struct parameter_values *values, struct error *error);

/* One that is given, as parameters_parse reads it. */
struct parameter_text {
    char text[128];
};

struct parameter_text parameter_format(const struct strategy_parameter *list,
                                       const struct parameter_values *values, unsigned place,
                                       char separator);

static inline bool parameter_is_given(const struct parameter_values *values, unsigned place)
{
    return values->given >> place & 1;
}

static inline double parameter_or(const struct parameter_values *values, unsigned place,
                                  double fallback)
{
    return parameter_is_given(values, place) ? values->values[place] : fallback;
}
