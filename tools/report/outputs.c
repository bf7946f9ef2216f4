#include "tools/report/outputs.h"

#include <string.h>
#include <strings.h>

#include "common/json.h"
#include "common/os/new_file.h"
#include "tools/report/html.h"
#include "tools/report/results.h"
#include "tools/report/rows.h"
#include "tools/report/terminal.h"

const char *const row_kind_names[] = {"auto", "summary", "runs", "routers", "links", NULL};

static bool write_json(const struct outputs *outputs, json_t *results, FILE *out,
                       struct error *error)
{
    json_t *document = allocated(results_document(results), error);
    if (document) {
        json_print(document, out);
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

static bool write_table(const struct outputs *outputs, json_t *results, FILE *out,
                        struct error *error)
{
    return terminal_print(results, outputs->rows, out, error);
}

/* OUTPUT_TERMINAL for a name that no form has. */
static enum output_form form_of(const char *path)
{
    const char *dot = strrchr(path, '.');
    return !dot                        ? OUTPUT_TERMINAL
           : !strcasecmp(dot, ".json") ? OUTPUT_JSON
           : !strcasecmp(dot, ".csv")  ? OUTPUT_CSV
           : !strcasecmp(dot, ".html") ? OUTPUT_HTML
                                       : OUTPUT_TERMINAL;
}

bool outputs_check(const struct outputs *outputs, const char *const *inputs, size_t input_count,
                   struct error *error)
{
    if (outputs->csv && outputs->json)
        return fail_input(error, "--csv cannot go with --json; write one with --output FILE");
    for (size_t i = 0; i < outputs->files.count; i++) {
        const char *path = ((const char **)outputs->files.items)[i];
        if (form_of(path) == OUTPUT_TERMINAL)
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
        if (form_of(((const char **)outputs->files.items)[i]) == OUTPUT_HTML)
            return true;
    return false;
}

static bool write_file(output_writer *write, const struct outputs *outputs, const char *path,
                       json_t *results, struct error *error)
{
    struct new_file file;
    if (!new_file_open(&file, path, error))
        return false;
    if (write(outputs, results, file.out, error))
        return new_file_commit(&file, error);
    new_file_abandon(&file);
    return false;
}

bool outputs_write_with(output_writer *const writers[OUTPUT_FORM_COUNT],
                        const struct outputs *outputs, json_t *results, struct error *error)
{
    /* Files first, since a closed pipe ends the program; and one that fails stops no other. */
    const char *const *paths = outputs->files.items;
    bool saved = true;
    for (size_t i = 0; i < outputs->files.count; i++)
        saved &= write_file(writers[form_of(paths[i])], outputs, paths[i], results, error);
    enum output_form form = outputs->json  ? OUTPUT_JSON
                            : outputs->csv ? OUTPUT_CSV
                                           : OUTPUT_TERMINAL;
    return writers[form](outputs, results, stdout, error) && saved;
}

bool outputs_write(const struct outputs *outputs, json_t *results, struct error *error)
{
    static output_writer *const writers[] = {write_json, write_csv, write_html, write_table};
    return outputs_write_with(writers, outputs, results, error);
}
