#include "strategies/forwarding/parameters.h"

#include <stdio.h>
#include <string.h>

#include "common/text/text.h"
#include "common/text/units.h"

const struct parameter_values no_parameters = {0};

static const char *parameter_name_at(const void *list, size_t row)
{
    return ((const struct strategy_parameter *)list)[row].name;
}

bool parameters_parse(const char *strategy, const struct strategy_parameter *list, const char *text,
                      char separator, struct parameter_values *values, struct error *error)
{
    if (!list)
        return fail_input(error, "%s takes no parameters", strategy);
    const char *number = strchr(text, separator);
    if (!number)
        return fail_input(error, "a parameter is written as NAME%cNUMBER, and '%.100s' is not",
                          separator, text);
    char name[100], what[100];
    snprintf(name, sizeof name, "%.*s", (int)(number - text), text);
    snprintf(what, sizeof what, "%s parameter", strategy);
    long place = text_choose(name, what, parameter_name_at, list, error);
    if (place < 0)
        return false;

    const struct strategy_parameter *parameter = &list[place];
    double value;
    if (parameter_is_given(values, (unsigned)place))
        return fail_input(error, "%s is given twice", parameter->name);
    if (!parse_real(number + 1, &value, error) || value < parameter->least ||
        value > parameter->most)
        return fail_input(error, "%s is a number from %g to %g, with no unit", parameter->name,
                          parameter->least, parameter->most);
    values->given |= 1U << place;
    values->values[place] = value;
    return true;
}

struct parameter_text parameter_format(const struct strategy_parameter *list,
                                       const struct parameter_values *values, unsigned place,
                                       char separator)
{
    struct parameter_text result;
    snprintf(result.text, sizeof result.text, "%s%c%.15g", list[place].name, separator,
             values->values[place]);
    return result;
}
