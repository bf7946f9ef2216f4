#include "benches/report/outputs.h"

#include <string.h>
#include <strings.h>

#include "benches/report/html.h"
#include "benches/report/results.h"
#include "benches/report/rows.h"
#include "benches/report/terminal.h"
#include "common/new_file.h"

const char *const row_kind_names[] = {"auto", "summary", "runs", "routers", "links", NULL};
const struct field output_file_field = {.type = FIELD_PATH};

typedef bool writer(const struct outputs *outputs, json_t *results, FILE *out, struct error *error);

static bool write_json(const struct outputs *outputs, json_t *results, FILE *out,
                       struct error *error)
{
    json_t *document = allocated(results_document(results), error);
    if (document) {
        json_dumpf(document, out, JSON_INDENT(2) | JSON_REAL_PRECISION(12));
        fputc('\n', out);
        json_decref(document);
    }
    return document;
}

static bool write_csv(const struct outputs *outputs, json_t *results, FILE *out,
                      struct error *error)
{
    json_t *rows = allocated(results_rows(results, outputs->rows), error);
    if (rows)
        rows_print_csv(rows, out);
    json_decref(rows);
    return rows;
}

static bool write_html(const struct outputs *outputs, json_t *results, FILE *out,
                       struct error *error)
{
    return html_write(results, out, error);
}

static writer *writer_of(const char *path)
{
    const char *dot = strrchr(path, '.');
    return !dot                        ? NULL
           : !strcasecmp(dot, ".json") ? write_json
           : !strcasecmp(dot, ".csv")  ? write_csv
           : !strcasecmp(dot, ".html") ? write_html
                                       : NULL;
}

bool outputs_check(const struct outputs *outputs, const char *const *inputs, size_t input_count,
                   struct error *error)
{
    if (outputs->csv && outputs->json)
        return fail_input(error, "--csv cannot go with --json; write one with --output FILE");
    for (size_t i = 0; i < outputs->files.count; i++) {
        const char *path = ((const char **)outputs->files.items)[i];
        if (!writer_of(path))
            return fail_input(error, "%s: an output's name must end in .json, .csv or .html", path);
        for (size_t j = 0; j < input_count; j++)
            if (inputs[j] && new_file_is(path, inputs[j]))
                return fail_input(error, "%s is an input too; give the output another name", path);
        if (!new_file_check(path, error))
            return false;
    }
    return true;
}

bool outputs_want_html(const struct outputs *outputs)
{
    for (size_t i = 0; i < outputs->files.count; i++)
        if (writer_of(((const char **)outputs->files.items)[i]) == write_html)
            return true;
    return false;
}

static bool write_file(const struct outputs *outputs, const char *path, json_t *results,
                       struct error *error)
{
    struct new_file file;
    writer *write = writer_of(path);
    if (!write || !new_file_open(&file, path, error))
        return false;
    if (write(outputs, results, file.out, error))
        return new_file_commit(&file, error);
    new_file_abandon(&file);
    return false;
}

bool outputs_write(const struct outputs *outputs, json_t *results, struct error *error)
{
    /* Files first, since a closed pipe ends the program; and one that fails stops no other. */
    bool saved = true;
    for (size_t i = 0; i < outputs->files.count; i++)
        saved &= write_file(outputs, ((const char **)outputs->files.items)[i], results, error);
    if (outputs->json || outputs->csv)
        return (outputs->json ? write_json : write_csv)(outputs, results, stdout, error) && saved;
    return terminal_print(results, outputs->rows, stdout, error) && saved;
}
