#include "control/client/top_screen.h"

#include <string.h>

#include "common/json.h"
#include "common/text/table.h"
#include "common/text/units.h"

/* Three digits, and a letter for the thousands. */
static struct label compact(double value)
{
    static const char *const units[] = {"", "k", "M", "G", "T"};
    size_t unit = 0;
    for (; value >= 999.5 && unit < COUNT_OF(units) - 1; unit++)
        value /= 1000;
    struct label label;
    snprintf(label.text, sizeof label.text, value > 0 && value < 0.1 ? "%.1g%s" : "%.3g%s", value,
             units[unit]);
    return label;
}

static void print_disk(json_t *disk, FILE *out)
{
    if (!json_is_object(disk))
        return;
    fprintf(out, "disk   %s; %s hits/s, %sB/s read, %sB/s written; %s, %.0f%% full\n",
            result_text(disk, "state").text, compact(json_number_at(disk, "hits_per_s")).text,
            compact(json_number_at(disk, "read_bytes_per_s")).text,
            compact(json_number_at(disk, "written_bytes_per_s")).text,
            format_size(json_count_at(disk, "bytes")).text,
            100 * json_number_at(disk, "bytes") / json_number_at(disk, "capacity"));
}

static void print_tables(json_t *cache, json_t *pit, FILE *out)
{
    bool in_bytes = strcmp(result_text(cache, "capacity_unit").text, "bytes") == 0;
    char ratio[16] = "-";
    if (json_is_real(json_object_get(cache, "hit_ratio")))
        snprintf(ratio, sizeof ratio, "%.1f%%", 100 * json_number_at(cache, "hit_ratio"));
    fprintf(out, "cache  hit ratio %s; %s hits/s, %s misses/s, %s evictions/s\n", ratio,
            compact(json_number_at(cache, "hits_per_s")).text,
            compact(json_number_at(cache, "misses_per_s")).text,
            compact(json_number_at(cache, "evictions_per_s")).text);
    fprintf(out, "       %s packets, %s, %.0f%% full; eviction %s\n",
            result_text(cache, "entries").text, format_size(json_count_at(cache, "bytes")).text,
            100 * json_number_at(cache, in_bytes ? "bytes" : "entries") /
                MAX(json_number_at(cache, "capacity"), 1),
            result_text(cache, "eviction").text);
    print_disk(json_object_get(cache, "disk"), out);
    fprintf(out, "PIT    %s of %s places; %s expired/s\n", result_text(pit, "places").text,
            result_text(pit, "capacity").text, compact(json_number_at(pit, "expired_per_s")).text);
}

static void print_drops(json_t *drops, FILE *out)
{
    const char *reason, *title = "drops";
    json_t *rate;
    json_object_foreach (drops, reason, rate) {
        fprintf(out, "%-6s %s/s %s\n", title, compact(json_number_value(rate)).text, reason);
        title = "";
    }
    fputs(*title ? "drops  none\n\n" : "\n", out);
}

static bool print_workers(json_t *workers, FILE *out, struct error *error)
{
    static const char bar[] = "####################";
    struct table table = {0};
    table_columns(&table, ">WORKER|>CORE|>PACKETS/S|>CPU|>LOAD| ");
    size_t index;
    json_t *worker;
    json_array_foreach (workers, index, worker) {
        double load = json_number_at(worker, "load");
        table_cell(&table, "%zu", index);
        table_cell(&table, "%s", result_text(worker, "core").text);
        table_cell(&table, "%s", compact(json_number_at(worker, "packets_per_s")).text);
        table_cell(&table, "%.0f%%", 100 * json_number_at(worker, "cpu"));
        table_cell(&table, "%.0f%%", 100 * load);
        table_cell(&table, "%.*s", (int)(load * (sizeof bar - 1) + 0.5), bar);
    }
    return table_print(&table, out, error);
}

static void add_traffic(struct table *table, json_t *rates)
{
    static const char *const keys[] = {"interests_in", "interests_out", "data_in",
                                       "data_out",     "nacks_in",      "nacks_out"};
    for (size_t i = 0; i < COUNT_OF(keys); i += 2)
        table_cell(table, "%s/%s", compact(json_number_at(rates, keys[i])).text,
                   compact(json_number_at(rates, keys[i + 1])).text);
    table_cell(table, "%s/%s", compact(8 * json_number_at(rates, "bytes_in")).text,
               compact(8 * json_number_at(rates, "bytes_out")).text);
}

static bool print_faces(json_t *rates, size_t most, FILE *out, struct error *error)
{
    json_t *faces = json_object_get(rates, "faces");
    struct table table = {0};
    table_columns(&table, "IN/OUT A SECOND|>INTERESTS|>DATA|>NACKS|>BITS");
    table_cell(&table, "all %s faces", format_count(json_array_size(faces)).text);
    add_traffic(&table, json_object_get(rates, "per_s"));
    for (size_t i = 0; i < MIN(most, json_array_size(faces)); i++) {
        json_t *face = json_array_get(faces, i);
        const char *name = json_text_at(face, "name");
        struct result_text state = result_text(face, "state");
        bool up = strcmp(state.text, "up") == 0;
        table_cell(&table, "%s%s%s%s", name ? name : result_text(face, "remote").text,
                   up ? "" : " (", up ? "" : state.text, up ? "" : ")");
        add_traffic(&table, json_object_get(face, "per_s"));
    }
    return table_print(&table, out, error);
}

bool top_print(json_t *rates, size_t faces, FILE *out, struct error *error)
{
    fprintf(out, "router %s, up %s; rates over %.2f s\n", result_text(rates, "name").text,
            format_duration((uint64_t)json_number_at(rates, "uptime_s") * SECOND).text,
            json_number_at(rates, "interval_s"));
    print_tables(json_object_get(rates, "cache"), json_object_get(rates, "pit"), out);
    print_drops(json_object_get(rates, "drops_per_s"), out);
    return print_workers(json_object_get(rates, "workers"), out, error) && fputc('\n', out) &&
           print_faces(rates, faces, out, error);
}
