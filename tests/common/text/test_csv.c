#include <stdlib.h>

#include "common/text/csv.h"
#include "tests/support/suite.h"

static const char *const fields[][2] = {
    {"plain", "plain"},
    {"a,\"b\"", "\"a,\"\"b\"\"\""},
    {"=1+1", "\"'=1+1\""},
    {" @x", "\"' @x\""},
    {"\033[2J\x7f\xc2\x9b\x9b\xc3\xa9", "\\x1b[2J\\x7f\\x9b\\x9b\xc3\xa9"},
    {"\t=1,\r\n", "\"\\x09=1,\\x0d\\x0a\""},
};

TEST_EACH(a_written_field_stays_text, COUNT_OF(fields))
{
    char text[64] = "";
    FILE *out = fmemopen(text, sizeof text, "w");
    csv_write_text(out, fields[_i][0]);
    fclose(out);
    ck_assert_str_eq(text, fields[_i][1]);
}

TEST(a_row_is_split_by_its_commonest_separator)
{
    struct error error;
    struct csv_row row;
    char line[] = "\"a,,,b\" ;;\xc2\xa0 1,5 ;";
    assert_ok(csv_split(line, csv_separator(line), &row, &error));
    ck_assert_uint_eq(row.count, 3);
    ck_assert_str_eq(row.fields[0], "a,,,b");
    ck_assert_str_eq(row.fields[2], "1,5");
}
