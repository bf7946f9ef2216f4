#include "tools/sim/sweep/journal.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/json.h"
#include "common/log.h"
#include "tools/report/results.h"
#include "tools/sim/scenario/scenario.h"

enum { SETTING_LIMIT = 256 }; /* bytes of JSON */

struct reader {
    FILE *file;
    const char *path;
    size_t line;
    off_t whole; /* bytes up to the end of the last whole line */
};

json_t *journal_empty_runs(const json_t *description)
{
    json_t *runs = json_array();
    for (json_int_t i = json_integer_at(description, "run_count"); runs && i > 0; i--)
        runs = json_appended(runs, json_null());
    return runs;
}

static bool refuse_stranger(const struct reader *reader, struct error *error)
{
    return fail_input(error, "%s is not a journal of 'cairn sim --journal'", reader->path);
}

/* Sets *value to the next whole line's JSON, or to NULL at the end. */
static bool read_line(struct reader *reader, json_t **value, struct error *error)
{
    static const char opening[] = "{\"format\":\"" JOURNAL_FORMAT "\"";
    /* What is no journal may have no line end either, and is not read up to one. */
    int first = ungetc(getc(reader->file), reader->file);
    if (!reader->line && first != EOF && first != *opening)
        return refuse_stranger(reader, error);
    char *text = NULL;
    size_t room = 0;
    ssize_t size = getline(&text, &room, reader->file);
    bool whole = size > 0 && text[size - 1] == '\n';
    /* A first line without an end is ours only if it starts as ours do. */
    bool ours =
        reader->line++ || size <= 0 || !strncmp(text, opening, MIN((size_t)size, strlen(opening)));
    json_error_t fault;
    *value = whole && ours ? json_loadb(text, (size_t)size, 0, &fault) : NULL;
    free(text);
    if (size < 0 && !feof(reader->file))
        return fail_input(error, "cannot read %s: %s", reader->path, strerror(errno));
    if (!ours)
        return refuse_stranger(reader, error);
    if (whole && !*value)
        return fail_input(error, "%s:%zu: %s; delete the line, and its run is done again",
                          reader->path, reader->line, fault.text);
    reader->whole += whole ? size : 0;
    return true;
}

static bool same_member(const json_t *a, const json_t *b, const char *key)
{
    return json_equal(json_object_get(a, key), json_object_get(b, key));
}

static bool check_description(const char *path, const json_t *found, const json_t *wanted,
                              struct error *error)
{
    json_int_t count = json_integer_at(found, "run_count");
    if (json_integer_at(found, "version") != JOURNAL_VERSION)
        return fail_input(error, "%s: this cairn reads journals of version %d only", path,
                          JOURNAL_VERSION);
    if (count < 1 || count > RUN_LIMIT)
        return fail_input(error, "%s:1: run_count must be from 1 to %d", path, RUN_LIMIT);
    if (wanted && !(same_member(found, wanted, "sweep") && same_member(found, wanted, "run_count")))
        return fail_input(error,
                          "%s is the journal of another sweep: the settings, the map or the "
                          "trace differ",
                          path);
    if (wanted && !same_member(found, wanted, "program"))
        log_note("%s was started by another build of cairn; its runs are kept", path);
    return true;
}

static bool is_short(const json_t *setting)
{
    return !setting || json_dumpb(setting, NULL, 0, JSON_ENCODE_ANY) <= SETTING_LIMIT;
}

/* A table repeats a run's settings in the row of each router and link. */
static bool has_short_settings(const json_t *run)
{
    for (const char *const *key = point_keys; *key; key++)
        if (!is_short(json_object_get(run, *key)))
            return false;
    return is_short(json_object_get(run, "seed"));
}

static bool read_runs(struct reader *reader, json_t *runs, struct error *error)
{
    for (json_t *run; read_line(reader, &run, error);) {
        if (!run)
            return true;
        const json_t *index = json_object_get(run, "run");
        bool is_run = json_is_integer(index) && has_short_settings(run);
        /* This releases the run even where it fails. */
        if (json_array_set_new(runs, is_run ? (size_t)json_integer_value(index) : SIZE_MAX, run) !=
            0)
            return fail_input(error, "%s:%zu: not a run of this sweep", reader->path, reader->line);
    }
    return false;
}

bool journal_add(FILE *journal, const json_t *line, struct error *error)
{
    return (json_dumpf(line, journal, JSON_COMPACT) == 0 && fputc('\n', journal) != EOF &&
            fflush(journal) == 0) ||
           fail_system(error, "cannot write the journal: %s", strerror(errno));
}

static bool resume(struct reader *reader, const json_t *description, json_t *runs,
                   struct error *error)
{
    struct stat status;
    if (fstat(fileno(reader->file), &status) != 0 || !S_ISREG(status.st_mode))
        return fail_input(error, "the journal %s is not a plain file", reader->path);
    /* Some network file systems have no locks; that is no reason to refuse them. */
    if (flock(fileno(reader->file), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return fail_input(error, "%s is in use by another sweep; give each shard its own",
                          reader->path);
    json_t *found;
    if (!read_line(reader, &found, error))
        return false;
    bool fresh = !found;
    bool read = fresh || (check_description(reader->path, found, description, error) &&
                          read_runs(reader, runs, error));
    json_decref(found);
    if (read && (ftruncate(fileno(reader->file), reader->whole) != 0 ||
                 fseeko(reader->file, 0, SEEK_END) != 0))
        return fail_system(error, "cannot write %s: %s", reader->path, strerror(errno));
    return read && (!fresh || journal_add(reader->file, description, error));
}

FILE *journal_open(const char *path, const json_t *description, json_t *runs, struct error *error)
{
    struct reader reader = {fopen(path, "a+e"), .path = path};
    if (!reader.file) {
        error_set(error, ERROR_INPUT, "cannot open the journal %s: %s", path, strerror(errno));
        return NULL;
    }
    if (resume(&reader, description, runs, error))
        return reader.file;
    fclose(reader.file);
    return NULL;
}

bool journal_merge(const char *path, json_t **description, json_t **runs, struct error *error)
{
    struct reader reader = {fopen(path, "re"), .path = path};
    if (!reader.file)
        return fail_input(error, "cannot open %s: %s", path, strerror(errno));
    json_t *found = NULL;
    bool read = read_line(&reader, &found, error) &&
                (!found || check_description(path, found, *description, error));
    if (read && found && !*description)
        read = (*runs = allocated(journal_empty_runs(*description = json_incref(found)), error));
    read = read && (!found || read_runs(&reader, *runs, error));
    json_decref(found);
    fclose(reader.file);
    return read;
}
