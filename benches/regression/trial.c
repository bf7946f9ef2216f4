#include "benches/regression/trial.h"

#include <errno.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/text/text_file.h"
#include "tools/process/child.h"

#define PATIENCE (600 * SECOND) /* beyond the measurement itself */

const char *const gate_metric_names[] = {"rate", "instructions", NULL};

bool trial_find_program(const char *path, char program[PATH_MAX], struct error *error)
{
    struct stat status;
    char wanted[PATH_MAX];
    path = path ? path : "/proc/self/exe";
    bool folder = stat(path, &status) == 0 && S_ISDIR(status.st_mode);
    snprintf(wanted, sizeof wanted, "%s%s", path, folder ? "/cairn" : "");
    return (realpath(wanted, program) && access(program, X_OK) == 0) ||
           fail_input(error, "cannot run %s: %s; name a `cairn` or its build folder", wanted,
                      strerror(errno));
}

struct command_line {
    const char *words[32];
    size_t count;
    char texts[8][PATH_MAX + 64];
    size_t text_count;
};

static void add(struct command_line *line, const char *word)
{
    line->words[line->count++] = word;
}

#define add_formatted(line, ...)                                                      \
    (snprintf((line)->texts[(line)->text_count], sizeof *(line)->texts, __VA_ARGS__), \
     add(line, (line)->texts[(line)->text_count++]))

static bool add_counter(struct command_line *line, const char *folder, struct error *error)
{
    char valgrind[PATH_MAX];
    if (!child_find("valgrind", NULL, valgrind))
        return fail_system(error,
                           "counting instructions needs Valgrind: `sudo apt install valgrind`");
    add_formatted(line, "%s", valgrind);
    add(line, "--quiet");
    add(line, "--tool=callgrind");
    add(line, "--collect-atstart=no");
    add(line, "--toggle-collect=rig_poll*");
    add_formatted(line, "--callgrind-out-file=%s/counts.%%p", folder);
    return true;
}

static void add_bench(struct command_line *line, const struct gate_trial *trial,
                      const char *program, const struct bench_case *shape)
{
    add(line, program);
    add(line, "bench");
    add(line, "--json");
    add(line, "--traffic");
    add(line, bench_traffic_names[shape->traffic]);
    add_formatted(line, "--payload=%lu", shape->payload);
    add_formatted(line, "--cache=%lu", shape->store);
    add_formatted(line, "--routes=%lu", shape->routes);
    add_formatted(line, "--workers=%lu", shape->workers);
    if (trial->metric == METRIC_RATE) {
        add_formatted(line, "--duration=%luns", trial->duration);
    } else {
        add(line, "--packets=100000");
        add(line, "--hugepages=off");
    }
}

/* The output has the progress lines, and then the document. */
static bool read_figure(const char *log, const char *key, double *figure, struct error *error)
{
    size_t size;
    char *text = text_file_read(log, MIB, &size, error);
    if (!text)
        return false;
    const char *start = *text == '{' ? text : strstr(text, "\n{");
    json_t *summary = start ? json_loads(start, JSON_DISABLE_EOF_CHECK, NULL) : NULL;
    json_t *value = json_object_get(json_array_get(json_object_get(summary, "cases"), 0), key);
    bool printed = value != NULL;
    *figure = json_number_value(value);
    json_decref(summary);
    free(text);
    if (*figure > 0)
        return true;
    return printed ? fail_system(error, "it got too little processor time; raise --duration")
                   : fail_system(error, "it printed no '%s'; is it a `cairn`?", key);
}

static double read_total(const char *path)
{
    double total = 0;
    char line[256];
    FILE *file = fopen(path, "re");
    while (file && !total && fgets(line, sizeof line, file))
        if (strncmp(line, "summary:", 8) == 0)
            total = strtod(line + 8, NULL);
    if (file)
        fclose(file);
    return total;
}

/* Adds up the counts of every process, and removes the folder. */
static double collect(const char *folder)
{
    char pattern[PATH_MAX + 8];
    snprintf(pattern, sizeof pattern, "%s/*", folder);
    glob_t found = {0};
    glob(pattern, 0, NULL, &found);
    double total = 0;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        total += read_total(found.gl_pathv[i]);
        unlink(found.gl_pathv[i]);
    }
    globfree(&found);
    rmdir(folder);
    return total;
}

struct run {
    char folder[32];
    struct child child;
};

static bool start(struct run *run, const struct gate_trial *trial, const char *program,
                  const struct bench_case *shape, struct error *error)
{
    struct command_line line = {0};
    char folder[] = "/tmp/cairn-gate-XXXXXX", log[64];
    if (!mkdtemp(folder))
        return fail_system(error, "cannot make a folder in /tmp: %s", strerror(errno));
    memcpy(run->folder, folder, sizeof folder);
    if (trial->metric == METRIC_INSTRUCTIONS && !add_counter(&line, folder, error))
        return false;
    add_bench(&line, trial, program, shape);
    snprintf(log, sizeof log, "%s/log", folder);
    return child_start(&run->child, line.words, (const char *[]){NULL}, log, error);
}

static bool finish(struct run *run, const struct gate_trial *trial, double *figure,
                   struct error *error)
{
    if (!child_wait(&run->child, 4 * trial->duration + PATIENCE))
        return fail_system(error, "it failed: %s", child_last_line(&run->child).text);
    if (trial->metric == METRIC_RATE)
        return read_figure(run->child.log, trial->relative ? "ratio_to_bare" : "mpps_on_cpu",
                           figure, error);
    double packets;
    if (!read_figure(run->child.log, "packets", &packets, error))
        return false;
    *figure = collect(run->folder) / packets;
    return *figure > 0 ||
           fail_system(error, "Valgrind counted nothing; the program must not be stripped");
}

bool trial_run(const struct gate_trial *trial, const char *const *programs, size_t count,
               const struct bench_case *shape, double *figures, struct error *error)
{
    struct run runs[2] = {0};
    size_t step = 0;
    while (step < count && start(&runs[step], trial, programs[step], shape, error))
        step++;
    while (step >= count && step < 2 * count &&
           finish(&runs[step - count], trial, &figures[step - count], error))
        step++;
    for (size_t i = 0; i < count && *runs[i].folder; i++) {
        child_stop(&runs[i].child);
        collect(runs[i].folder);
    }
    return step == 2 * count ||
           fail_within(error, "%s, case %s", programs[step < count ? step : step - count],
                       bench_case_label(shape).text);
}
