#include "benches/disk/disk_bench.h"
#include "cli/command.h"
#include "common/os/interrupt.h"
#include "dataplane/engine/disk_link.h"
#include "dataplane/engine/tables.h"
#include "tools/process/child.h"

struct options {
    struct disk_bench bench;
    bool json;
};

#define AT(member) offsetof(struct options, bench.member)

static const struct field fields[] = {
    {"file", FIELD_PATH, AT(path), "a new file on the disk to measure; it is removed afterwards",
     .required = true, .positional = true},
    {"parts", FIELD_LIST, AT(parts), "what to measure; all when absent", .value_name = "NAME,...",
     LIST_OF(int, .type = FIELD_CHOICE, .choices = disk_part_names)},
    {"memory", FIELD_SIZE, AT(memory), "the cache in memory; the set that is read is 20 times that",
     "256MiB", .least = MIB, .most = 16 * GIB},
    {"restart", FIELD_LIST, AT(restarts),
     "how much is on the disk at each crash; 2GiB,20GiB when absent", .value_name = "SIZE,...",
     .most = 16, LIST_OF(uint64_t, .type = FIELD_SIZE, .least = 4 * MIB, .most = 4096 * GIB)},
    {"payload", FIELD_SIZE, AT(payload), "bytes of content in each Data", "8000", .least = 4000,
     .most = BENCH_PAYLOAD_LIMIT},
    {"workers", FIELD_COUNT, AT(workers),
     "each with a consumer; leave a core for the disk's thread", "1", .least = 1,
     .most = WORKER_LIMIT},
    {"window", FIELD_COUNT, AT(window), "Interests that each consumer has unanswered", "512",
     .least = 1, .most = DISK_READ_LIMIT / 8.0},
    {"downloads", FIELD_COUNT, AT(downloads), "that overlap while the set is first fetched", "1",
     .least = 1, .most = 1024},
    {"duration", FIELD_DURATION, AT(duration), "of each measurement", "3s",
     .least = 100 * MILLISECOND, .most = 600 * SECOND},
    {"rounds", FIELD_COUNT, AT(rounds), "turns of each program; the medians are reported", "5",
     .least = 1, .most = DISK_ROUND_LIMIT},
    JSON_FLAG(struct options),
    {0},
};

static bool run(struct invocation *call)
{
    static uint64_t usual_restarts[] = {2 * GIB, 20 * GIB};
    struct options options = {0};
    struct disk_bench *bench = &options.bench;
    if (!command_bind(call, &options))
        return false;
    if (bench->restarts.count && !disk_bench_has_part(bench, PART_RESTART))
        return fail_input(call->error, "--restart has no use unless --parts has restart");
    if (!bench->restarts.count)
        bench->restarts = (struct list){usual_restarts, COUNT_OF(usual_restarts)};
    char fio[PATH_MAX], cairnd[PATH_MAX];
    if (disk_bench_has_part(bench, PART_READS) && !child_find("fio", NULL, fio))
        return fail_input(call->error,
                          "there is no fio on PATH; install it, or leave reads out of --parts");
    if (disk_bench_has_part(bench, PART_RESTART) && !child_find("cairnd", "/proc/self/exe", cairnd))
        return fail_input(call->error, "there is no cairnd beside this program, or on PATH");
    bench->fio = fio;
    bench->cairnd = cairnd;
    interrupt_catch();
    return command_print(call, disk_bench_run(bench, call->error), options.json, disk_bench_print);
}

const struct command bench_disk_command = {
    {"cairn bench disk",
     "Measures the disk tier beside fio, and times restarts after a crash.\n"
     "With its defaults it needs 24 GiB of free space, and writes about 35 GiB.",
     fields, "cairn bench disk /mnt/nvme/bench.disk --parts reads"},
    .run = run};
