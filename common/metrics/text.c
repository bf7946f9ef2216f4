#include "common/metrics/text.h"

#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "common/text/text.h"

void metrics_write_family(FILE *out, const char *name, const char *help)
{
    const char *ending = strrchr(name, '_');
    fprintf(out, "# HELP cairn_%s %s\n# TYPE cairn_%s %s\n", name, help, name,
            ending && strcmp(ending, "_total") == 0 ? "counter" : "gauge");
}

void metrics_write_label(FILE *out, char before, const char *label, const char *text)
{
    fprintf(out, "%c%s=\"", before, label);
    for (char piece[TEXT_PIECE_ROOM]; text && *text;) {
        bool ends_line = *text == '\n';
        text = text_escape_next(text, piece);
        /* The format has escapes only for these three. Other controls become the text \xNN. */
        if (*piece == '\\' || *piece == '"')
            fputc('\\', out);
        fputs(ends_line ? "n" : piece, out);
    }
    fputc('"', out);
}

void metrics_start_sample(FILE *out, const char *name, const char *label, const char *text)
{
    fprintf(out, "cairn_%s", name);
    if (label)
        metrics_write_label(out, '{', label, text);
    fputs(label ? "} " : " ", out);
}

void metrics_end_sample(FILE *out, const json_t *value)
{
    if (json_is_real(value))
        fprintf(out, "%.6f\n", json_real_value(value));
    else
        fprintf(out, "%lld\n", json_is_true(value) ? 1 : json_integer_value(value));
}

json_t *metrics_field(json_t *status, const char *section, const char *key)
{
    return json_object_get(section ? json_object_get(status, section) : status, key);
}

void metrics_write_single(FILE *out, json_t *status, const struct metric *metric)
{
    const json_t *value = metrics_field(status, metric->section, metric->key);
    if (!value)
        return;
    metrics_write_family(out, metric->name, metric->help);
    metrics_start_sample(out, metric->name, NULL, NULL);
    metrics_end_sample(out, value);
}

void metrics_write_process(FILE *out)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    fprintf(out,
            "# HELP process_cpu_seconds_total Processor time of all threads.\n"
            "# TYPE process_cpu_seconds_total counter\nprocess_cpu_seconds_total %.6f\n",
            (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
                (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1e6);
    char line[128];
    FILE *file = fopen("/proc/self/statm", "re");
    const char *pages = file && fgets(line, sizeof line, file) ? strchr(line, ' ') : NULL;
    if (file)
        fclose(file);
    if (pages)
        fprintf(out,
                "# HELP process_resident_memory_bytes Memory in use, less reserved hugepages.\n"
                "# TYPE process_resident_memory_bytes gauge\nprocess_resident_memory_bytes %ld\n",
                strtol(pages, NULL, 10) * sysconf(_SC_PAGESIZE));
}
