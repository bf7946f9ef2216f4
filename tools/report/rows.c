#include "tools/report/rows.h"

#include <ctype.h>

#include "common/text/csv.h"
#include "common/text/table.h"

static bool is_cell(const json_t *value)
{
    return !json_is_array(value) && !json_is_object(value);
}

static void add_column(struct table *table, const char *key, const json_t *first)
{
    char title[64];
    snprintf(title, sizeof title, "%s%s", json_is_string(first) ? "" : ">", key);
    for (char *at = title; *at; at++)
        *at = (char)toupper((unsigned char)*at);
    table_column(table, title);
}

static void add_cell(struct table *table, const json_t *value)
{
    if (json_is_string(value))
        table_cell(table, "%s", json_string_value(value));
    else if (json_is_integer(value))
        table_cell(table, "%lld", json_integer_value(value));
    else if (json_is_real(value))
        table_cell(table, "%.6g", json_real_value(value));
    else
        table_cell(table, json_is_boolean(value) ? json_is_true(value) ? "true" : "false" : "-");
}

bool rows_print_table(json_t *rows, const char *const *keys, FILE *out, struct error *error)
{
    const char *all[TABLE_COLUMN_LIMIT + 1] = {0}, *key;
    size_t count = 0, index;
    json_t *first = json_array_get(rows, 0), *value, *row;
    json_object_foreach (first, key, value)
        if (is_cell(value) && count < TABLE_COLUMN_LIMIT)
            all[count++] = key;
    keys = keys ? keys : all;

    struct table table = {0};
    for (size_t i = 0; keys[i]; i++)
        add_column(&table, keys[i], json_object_get(first, keys[i]));
    json_array_foreach (rows, index, row)
        for (size_t i = 0; keys[i]; i++)
            add_cell(&table, json_object_get(row, keys[i]));
    return table_print(&table, out, error);
}

/* A NULL row is the header. */
static void print_csv_row(json_t *first, const json_t *row, FILE *out)
{
    const char *key, *separator = "";
    json_t *model;
    json_object_foreach (first, key, model) {
        if (!is_cell(model))
            continue;
        const json_t *value = json_object_get(row, key);
        fputs(separator, out);
        separator = ",";
        if (!row || json_is_string(value))
            csv_write_text(out, row ? json_string_value(value) : key);
        else if (json_is_integer(value))
            fprintf(out, "%lld", json_integer_value(value));
        else if (json_is_real(value))
            fprintf(out, "%.12g", json_real_value(value));
        else if (json_is_boolean(value))
            fputs(json_is_true(value) ? "true" : "false", out);
    }
    fputc('\n', out);
}

void rows_print_csv(json_t *rows, FILE *out)
{
    size_t index;
    json_t *row;
    print_csv_row(json_array_get(rows, 0), NULL, out);
    json_array_foreach (rows, index, row)
        print_csv_row(json_array_get(rows, 0), row, out);
}
