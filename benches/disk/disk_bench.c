#include <fcntl.h>
#include <unistd.h>

#include "benches/disk/parts.h"
#include "benches/throughput/hardware.h"
#include "benches/throughput/summary.h"
#include "common/json.h"
#include "dataplane/disk/file.h"

const char *const disk_part_names[] = {"reads", "hits", "loop", "restart", NULL};

static json_t *(*const parts[PART_COUNT])(const struct disk_bench *bench, struct error *error) = {
    disk_bench_reads, disk_bench_hits, disk_bench_loop, disk_bench_restarts};

bool disk_bench_has_part(const struct disk_bench *bench, enum disk_part part)
{
    for (size_t i = 0; i < bench->parts.count; i++)
        if (((const enum disk_part *)bench->parts.items)[i] == part)
            return true;
    return !bench->parts.count;
}

/* The file is removed again and again, so it must be nobody's. */
static bool check_file(const struct disk_bench *bench, struct error *error)
{
    if (faccessat(AT_FDCWD, bench->path, F_OK, AT_SYMLINK_NOFOLLOW) == 0)
        return fail_input(error,
                          "%s exists; give the path of a new file, which is removed afterwards",
                          bench->path);
    uint64_t bytes = SET_FACTOR * bench->memory;
    for (size_t i = 0; disk_bench_has_part(bench, PART_RESTART) && i < bench->restarts.count; i++)
        bytes = MAX(bytes, ((const uint64_t *)bench->restarts.items)[i]);
    struct disk_settings settings = {.path = bench->path,
                                     .capacity = data_set_of(bench, bytes).capacity};
    struct disk_file file;
    if (!disk_file_check(&file, &settings, error))
        return false;
    return !file.lacking ||
           fail_system(
               error, "%s needs %s, which is %s more than is free; lower --memory or --restart",
               bench->path, format_size(settings.capacity).text, format_size(file.lacking).text);
}

json_t *disk_bench_run(const struct disk_bench *bench, struct error *error)
{
    if (!check_file(bench, error))
        return NULL;
    json_t *document = allocated(
        json_pack("{so sI sI sI sI sI sI}", "hardware", hardware_describe(), "memory",
                  (json_int_t)bench->memory, "payload", (json_int_t)bench->payload, "workers",
                  (json_int_t)bench->workers, "window", (json_int_t)bench->window, "downloads",
                  (json_int_t)bench->downloads, "rounds", (json_int_t)bench->rounds),
        error);
    for (enum disk_part part = 0; document && part < PART_COUNT; part++) {
        if (!disk_bench_has_part(bench, part))
            continue;
        json_t *result = parts[part](bench, error);
        unlink(bench->path);
        document = json_if_whole(document,
                                 json_object_set_new(document, disk_part_names[part], result) == 0);
    }
    return document;
}

/* ---- For people ---- */

static struct label rate_of(json_t *object, const char *key)
{
    return format_size((uint64_t)json_number_at(object, key));
}

static struct label count_of(json_t *object, const char *key)
{
    return format_count((uint64_t)json_number_at(object, key));
}

static void print_reads(json_t *reads)
{
    printf("writing    %s/s; %.3f bytes written for each byte stored\n",
           rate_of(reads, "write_bytes_per_s").text, json_number_at(reads, "write_amplification"));
    printf("in order   %s/s, which is %.2f of the lower of fio's %s/s and memory's %s/s\n",
           rate_of(reads, "sequential_bytes_per_s").text, json_number_at(reads, "sequential_ratio"),
           rate_of(reads, "fio_sequential_bytes_per_s").text,
           rate_of(reads, "memory_bytes_per_s").text);
    printf("at random  %s a second, which is %.2f of fio's %s\n",
           count_of(reads, "random_per_s").text, json_number_at(reads, "random_ratio"),
           count_of(reads, "fio_random_per_s").text);
    printf("           bytes read for each byte served: %.2f in order, %.2f at random; %.2f%% "
           "missed\n",
           json_number_at(reads, "sequential_read_per_byte"),
           json_number_at(reads, "random_read_per_byte"),
           100 * json_number_at(reads, "miss_ratio"));
}

static bool print_loop(json_t *loop, struct error *error)
{
    struct table table = {0};
    table_columns(&table, ">PASS|>DISK HIT RATIO|>SHARE OF THE SET WRITTEN");
    size_t index;
    json_t *row;
    json_array_foreach (json_object_get(loop, "passes"), index, row) {
        bench_number_cell(&table, row, "pass", 0);
        bench_number_cell(&table, row, "disk_hit_ratio", 3);
        bench_number_cell(&table, row, "written_share", 3);
    }
    printf("\nA loop twice the size of a disk of %s:\n", rate_of(loop, "capacity").text);
    return table_print(&table, stdout, error);
}

static bool print_restarts(json_t *rows, struct error *error)
{
    struct table table = {0};
    table_columns(&table, ">ON DISK|>FORWARDING (S)|>95% BACK (S)|>KEPT|>SAMPLED HITS|"
                          ">INDEX B/PACKET|>RESIDENT");
    size_t index;
    json_t *row;
    json_array_foreach (rows, index, row) {
        table_cell(&table, "%s", rate_of(row, "bytes").text);
        bench_number_cell(&table, row, "forwarding_s", 2);
        bench_number_cell(&table, row, "content_s", 2);
        bench_number_cell(&table, row, "kept_share", 4);
        bench_number_cell(&table, row, "sampled_hit_ratio", 4);
        bench_number_cell(&table, row, "index_bytes_per_packet", 1);
        table_cell(&table, "%s", rate_of(row, "resident_bytes").text);
    }
    puts("\nRestarts after kill -9:");
    return table_print(&table, stdout, error);
}

bool disk_bench_print(json_t *document, struct error *error)
{
    json_t *reads = json_object_get(document, "reads"), *hits = json_object_get(document, "hits");
    json_t *loop = json_object_get(document, "loop"),
           *restarts = json_object_get(document, "restart");
    bench_print_hardware(json_object_get(document, "hardware"), stdout);
    if (reads)
        print_reads(reads);
    if (hits)
        printf("\nmemory     %s hits a second with a disk, which is %.3f of %s without\n",
               count_of(hits, "with_disk_per_s").text, json_number_at(hits, "ratio"),
               count_of(hits, "without_disk_per_s").text);
    return (!loop || print_loop(loop, error)) && (!restarts || print_restarts(restarts, error));
}
