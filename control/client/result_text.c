#include "control/client/result_text.h"

#include <string.h>

#include "common/json.h"
#include "common/text/table.h"
#include "common/text/text.h"
#include "common/text/units.h"

struct result_text result_text(json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    struct result_text out = {"-"};
    if (json_is_string(value))
        text_escape(out.text, sizeof out.text, json_string_value(value));
    else if (json_is_boolean(value))
        snprintf(out.text, sizeof out.text, "%s", json_is_true(value) ? "yes" : "no");
    else if (json_is_real(value))
        snprintf(out.text, sizeof out.text, "%.2f", json_real_value(value));
    else if (json_is_integer(value) && strcmp(key, "id") == 0) /* to be typed back */
        snprintf(out.text, sizeof out.text, "%lld", json_integer_value(value));
    else if (json_is_integer(value))
        snprintf(out.text, sizeof out.text, "%s", format_count(json_count_at(object, key)).text);
    return out;
}

struct result_text result_eviction(json_t *object)
{
    struct result_text out = result_text(object, "eviction");
    size_t used = strlen(out.text);
    if (json_is_string(json_object_get(object, "eviction_next")))
        snprintf(out.text + used, sizeof out.text - used, " (%.100s is next)",
                 result_text(object, "eviction_next").text);
    else if (json_true_at(object, "eviction_changing"))
        snprintf(out.text + used, sizeof out.text - used, " (taking over)");
    return out;
}

const char *result_prefix(json_t *object)
{
    const char *uri = json_text_at(object, "prefix");
    return uri ? uri : "-";
}

bool result_print_rows(json_t *rows, const char *titles, const char *keys, struct error *error)
{
    struct table table = {0};
    table_columns(&table, titles);
    size_t index;
    json_t *row;
    json_array_foreach (rows, index, row) {
        const char *at = keys;
        do {
            char key[32];
            size_t size = strcspn(at, "|");
            snprintf(key, sizeof key, "%.*s", (int)size, at);
            const char *whole = json_text_at(row, key);
            struct result_text other = result_text(whole ? NULL : row, key);
            table_cell(&table, "%s", whole ? whole : other.text);
            at += size;
        } while (*at++);
    }
    return table_print(&table, stdout, error);
}
