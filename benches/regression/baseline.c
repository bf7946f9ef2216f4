#include "benches/regression/baseline.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "benches/throughput/hardware.h"
#include "common/json.h"
#include "common/log.h"
#include "common/os/new_file.h"
#include "common/text/text_file.h"

#define FORMAT "cairn-baseline"

bool baseline_save(const struct baseline *baseline, const char *path, struct error *error)
{
    json_t *figures = json_object();
    for (int i = 0; i < GATE_CASES; i++) {
        json_t *values = json_array();
        for (size_t round = 0; round < baseline->figures[i].count; round++)
            json_array_append_new(values, json_real(baseline->figures[i].values[round]));
        json_object_set_new(figures, bench_traffic_names[i], values);
    }
    const struct bench_case *shape = &baseline->shape;
    json_t *document = allocated(
        json_pack("{ss si ss sI sI sI sI sI so so}", "format", FORMAT, "version",
                  BASELINE_FORMAT_VERSION, "metric", gate_metric_names[baseline->trial.metric],
                  "duration_ns", (json_int_t)baseline->trial.duration, "payload",
                  (json_int_t)shape->payload, "cache", (json_int_t)shape->store, "routes",
                  (json_int_t)shape->routes, "workers", (json_int_t)shape->workers, "hardware",
                  hardware_describe(), "figures", figures),
        error);
    struct new_file file;
    bool opened = document && new_file_open(&file, path, error);
    if (opened) {
        json_dumpf(document, file.out, JSON_INDENT(2) | JSON_REAL_PRECISION(5));
        fputc('\n', file.out);
    }
    json_decref(document);
    return opened && new_file_commit(&file, error);
}

static void note_change(json_t *then, json_t *now, const char *key)
{
    const char *before = json_text_at(then, key);
    const char *after = json_text_at(now, key);
    if (before && after && strcmp(before, after) != 0)
        log_note("the baseline's %s was %s, and this one is %s; that alone can move the figures",
                 key, before, after);
}

static bool read_figures(struct baseline *baseline, json_t *figures, struct error *error)
{
    size_t fewest = baseline->trial.metric == METRIC_RATE ? GATE_FEWEST_ROUNDS : 1, index;
    for (int i = 0; i < GATE_CASES; i++) {
        json_t *values = json_object_get(figures, bench_traffic_names[i]), *value;
        struct scores *scores = &baseline->figures[i];
        scores->count = json_array_size(values);
        if (scores->count < fewest || scores->count > GATE_ROUND_LIMIT)
            return fail_input(error, "figures.%s must hold %zu to %d numbers",
                              bench_traffic_names[i], fewest, GATE_ROUND_LIMIT);
        json_array_foreach (values, index, value)
            if ((scores->values[index] = json_number_value(value)) <= 0)
                return fail_input(error, "figures.%s must be above 0", bench_traffic_names[i]);
    }
    return true;
}

static bool read_document(struct baseline *baseline, json_t *document, struct error *error)
{
    const char *format = "", *metric;
    json_int_t version = 0, numbers[5];
    json_t *hardware, *figures;
    json_error_t problem;
    if (json_unpack(document, "{ss sI}", "format", &format, "version", &version) != 0 ||
        strcmp(format, FORMAT) != 0)
        return fail_input(error, "not a baseline; `cairn bench baseline FILE` saves one");
    if (version != BASELINE_FORMAT_VERSION)
        return fail_input(error, "its format is version %lld, and this release reads %d", version,
                          BASELINE_FORMAT_VERSION);
    if (json_unpack_ex(document, &problem, 0, "{ss sI sI sI sI sI so so}", "metric", &metric,
                       "duration_ns", &numbers[0], "payload", &numbers[1], "cache", &numbers[2],
                       "routes", &numbers[3], "workers", &numbers[4], "hardware", &hardware,
                       "figures", &figures) != 0)
        return fail_input(error, "%s", problem.text);
    long row = text_choose(metric, "metric", text_array_at, gate_metric_names, error);
    if (row < 0)
        return false;
    baseline->trial = (struct gate_trial){(enum gate_metric)row, (uint64_t)numbers[0], true};
    baseline->shape = (struct bench_case){.payload = (uint64_t)numbers[1],
                                          .store = (uint64_t)numbers[2],
                                          .routes = (uint64_t)numbers[3],
                                          .workers = (uint64_t)numbers[4]};
    json_t *now = hardware_describe();
    note_change(hardware, now, row == METRIC_RATE ? "cpu" : "architecture");
    note_change(hardware, now, "compiler");
    json_decref(now);
    return read_figures(baseline, figures, error);
}

bool baseline_load(struct baseline *baseline, const char *path, struct error *error)
{
    size_t size;
    char *text = text_file_read(path, MIB, &size, error);
    if (!text)
        return false;
    json_error_t problem;
    json_t *document = json_loads(text, 0, &problem);
    free(text);
    if (!document)
        return fail_input(error, "%s:%d: neither a program nor JSON: %s", path, problem.line,
                          problem.text);
    bool read = read_document(baseline, document, error);
    json_decref(document);
    return read || fail_within(error, "%s", path);
}

/* Some file systems call every file executable, so it is the first bytes that count. */
bool baseline_is_file(const char *path)
{
    struct stat status;
    char start[2] = "";
    FILE *file = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "re") : NULL;
    if (!file)
        return false;
    size_t size = fread(start, 1, sizeof start, file);
    fclose(file);
    return size < sizeof start || (memcmp(start, "\177E", 2) != 0 && memcmp(start, "#!", 2) != 0);
}
