#include "control/planners/files/size_column.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "common/text/text.h"
#include "common/text/units.h"

bool size_column_unit(const struct sheet_row *header, int column, uint64_t *unit,
                      struct error *error)
{
    const char *bracket = column == SHEET_ABSENT ? NULL : strpbrk(header->fields[column], "([");
    *unit = 1;
    if (!bracket)
        return true;
    char one[32];
    snprintf(one, sizeof one, "1 %.*s", (int)MIN(strcspn(bracket + 1, ")]"), 20), bracket + 1);
    return text_same_key(one, "1 byte") || text_same_key(one, "1 bytes") ||
           parse_size(one, unit, error) ||
           fail_input(error, "the unit in '%.100s' is not a size such as bytes or MB",
                      header->fields[column]);
}

bool size_column_read(const struct sheet_row *row, int column, const char *what, uint64_t unit,
                      uint64_t *bytes, struct error *error)
{
    const char *text = sheet_number(row, column, what, error);
    double units;
    if (!text)
        return false;
    if (unit > 1 && parse_real(text, &units, error)) {
        *bytes = (uint64_t)round(fmin(units * (double)unit, 0x1p63));
        return true;
    }
    const char *point = strchr(text, '.');
    if (point && !strcmp(point, ".000"))
        return fail_input(error, "the '.' in the %s %.100s is ambiguous; write digits alone", what,
                          text);
    return parse_size(text, bytes, error) || fail_within(error, "the %s", what);
}
