#include <unistd.h>

#include "benches/disk/parts.h"
#include "common/json.h"
#include "tools/process/child.h"

#define PATIENCE (60 * SECOND)

struct fio_job {
    const char *pattern, *block_size, *depth;
};

/* Devices differ in what suits them, so the best of each list counts. The first of each is what the
 * router itself does. */
enum { JOBS = 2 };
static const struct fio_job sequential[JOBS] = {{"--rw=read", "--bs=256k", "--iodepth=16"},
                                                {"--rw=read", "--bs=1M", "--iodepth=8"}};
static const struct fio_job at_random[JOBS] = {{"--rw=randread", "--bs=8k", "--iodepth=128"},
                                               {"--rw=randread", "--bs=8k", "--iodepth=64"}};

/* fio takes a colon in a file's name for a separator, unless it is escaped. */
static void write_file_flag(char flag[2 * PATH_MAX], const char *path)
{
    char *at = stpcpy(flag, "--filename=");
    for (size_t i = 0; path[i] && i < PATH_MAX - 16; i++) {
        if (path[i] == ':')
            *at++ = '\\';
        *at++ = path[i];
    }
    *at = '\0';
}

/* Returns the job's results for reads. */
static json_t *run_job(const struct disk_bench *bench, struct fio_job job, uint64_t size,
                       struct error *error)
{
    char file[2 * PATH_MAX], size_flag[32], runtime[32], output[PATH_MAX + 16];
    struct scratch_path results = scratch_path(bench, "fio"), log = scratch_path(bench, "log");
    write_file_flag(file, bench->path);
    snprintf(size_flag, sizeof size_flag, "--size=%lu", size);
    snprintf(runtime, sizeof runtime, "--runtime=%lums", bench->duration / MILLISECOND);
    snprintf(output, sizeof output, "--output=%s", results.text);
    const char *arguments[] = {bench->fio,
                               "--name=cairn",
                               "--readonly",
                               "--direct=1",
                               "--ioengine=io_uring",
                               "--time_based",
                               "--output-format=json",
                               file,
                               size_flag,
                               runtime,
                               output,
                               job.pattern,
                               job.block_size,
                               job.depth,
                               NULL};
    struct child fio;
    if (!child_start(&fio, arguments, (const char *[]){NULL}, log.text, error))
        return NULL;
    bool ran = child_wait(&fio, bench->duration + PATIENCE);
    json_t *document = ran ? json_load_file(results.text, 0, NULL) : NULL;
    json_t *first = json_array_get(json_object_get(document, "jobs"), 0);
    json_t *reads = json_incref(json_object_get(first, "read"));
    if (!reads)
        error_set(error, ERROR_SYSTEM, "fio failed: %s", child_last_line(&fio).text);
    json_decref(document);
    unlink(results.text);
    unlink(log.text);
    return reads;
}

static bool find_best(const struct disk_bench *bench, const struct fio_job jobs[JOBS],
                      uint64_t size, const char *figure, double *best, struct error *error)
{
    *best = 0;
    for (int i = 0; i < JOBS; i++) {
        json_t *reads = run_job(bench, jobs[i], size, error);
        if (!reads)
            return false;
        *best = MAX(*best, json_number_at(reads, figure));
        json_decref(reads);
    }
    return true;
}

bool fio_measure(const struct disk_bench *bench, uint64_t size, struct fio_rates *rates,
                 struct error *error)
{
    return find_best(bench, sequential, size, "bw_bytes", &rates->sequential, error) &&
           find_best(bench, at_random, size, "iops", &rates->random, error);
}
