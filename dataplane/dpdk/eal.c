#include "dataplane/dpdk/eal.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <rte_eal.h>
#include <rte_errno.h>

#include "common/log.h"
#include "common/text/units.h"
#include "dataplane/dpdk/eal_arguments.h"

static struct {
    bool started;
    struct eal_plan plan;
    char *mapped; /* the hugepages of PAGES_MAPPED */
    size_t mapped_size, mapped_used;
} state;

static void *reserve_buffers(const struct memory_source *source, size_t size)
{
    size_t whole = round_up(size, (size_t)getpagesize());
    if (whole > state.mapped_size - state.mapped_used)
        return eal_table_memory()->reserve(eal_table_memory(), size);
    state.mapped_used += whole;
    return state.mapped + state.mapped_used - whole;
}

static void release_buffers(const struct memory_source *source, void *region, size_t size)
{
    if ((uintptr_t)region - (uintptr_t)state.mapped >= state.mapped_size)
        eal_table_memory()->release(eal_table_memory(), region, size);
}

/* On the main core, so that the pages come from its node where that has them. */
static bool map_buffers(struct error *error)
{
    cpu_set_t main_core = {0};
    CPU_SET(state.plan.main_core, &main_core);
    sched_setaffinity(0, sizeof main_core, &main_core);
    struct hugepages pages = hugepages_count("", HUGEPAGES_OF_HOST);
    size_t size = state.plan.buffers;
    state.mapped = hugepages_map(&pages, &size);
    if (state.mapped) {
        state.mapped_size = size;
        return true;
    }
    error_set(error, ERROR_SYSTEM, "memory: %s of hugepages were free, but could not be mapped",
              format_size(size).text);
    if (state.plan.pages_required)
        return false;
    log_note("%s; going on without them", error->text);
    state.plan.pages = PAGES_NONE;
    return true;
}

/* systemd lists a unit's folders with colons between, and DPDK would take that for one path. */
static void choose_runtime_folder(void)
{
    const char *folders = getenv("RUNTIME_DIRECTORY");
    char first[PATH_MAX];
    if (!folders || !strchr(folders, ':'))
        return;
    snprintf(first, sizeof first, "%.*s", (int)strcspn(folders, ":"), folders);
    setenv("RUNTIME_DIRECTORY", first, true);
}

/* DPDK answers a wrong argument with pages of usage on standard output, which is for results.
 * Returns what restore_stdout takes, or -1. */
static int divert_stdout(void)
{
    fflush(stdout);
    int results = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    if (results >= 0)
        dup2(STDERR_FILENO, STDOUT_FILENO);
    return results;
}

static void restore_stdout(int results)
{
    fflush(stdout);
    dup2(results, STDOUT_FILENO);
    close(results);
}

static bool explain_failure(const struct eal_options *options, int cause, struct error *error)
{
    if (cause == EINVAL && options->arguments.count)
        error_set(error, ERROR_INPUT, "DPDK refused the EAL arguments");
    else if (state.plan.pages == PAGES_IN_HEAP && (cause == ENOMEM || cause == EACCES))
        error_set(error, ERROR_SYSTEM,
                  "memory: DPDK cannot map the hugepages that were free a moment ago");
    else if (cause == ENOMEM)
        error_set(error, ERROR_SYSTEM, "memory: DPDK cannot map %s; lower `mbufs`",
                  format_size(state.plan.plain_heap).text);
    else if (access("/sys/module", F_OK) != 0)
        error_set(error, ERROR_SYSTEM, "DPDK needs /sys/module; bind it into this container");
    else
        error_set(error, ERROR_SYSTEM, "DPDK did not start: %s", rte_strerror(cause));
    return eal_explain(error);
}

bool eal_start_planned(const struct eal_options *options, const struct eal_plan *plan,
                       struct error *error)
{
    state.plan = *plan;
    cpu_set_t cores;
    sched_getaffinity(0, sizeof cores, &cores);
    bool mapped = plan->pages != PAGES_MAPPED || map_buffers(error);
    sched_setaffinity(0, sizeof cores, &cores);
    if (!mapped)
        return false;

    struct eal_command_line line;
    eal_command_line(options, &state.plan, &line);
    choose_runtime_folder();
    eal_take_log();
    /* Only the user's own arguments can be wrong. */
    int results = options->arguments.count ? divert_stdout() : -1;
    state.started = rte_eal_init(line.count, line.words) >= 0;
    int cause = rte_errno;
    if (results >= 0)
        restore_stdout(results);
    sched_setaffinity(0, sizeof cores, &cores);
    return eal_check_dma(error) && (state.started || explain_failure(options, cause, error));
}

bool eal_start(const struct eal_options *options, struct error *error)
{
    struct shortfalls shortfalls = {0};
    struct eal_plan plan = eal_plan(options, "", &shortfalls);
    return shortfalls_report(&shortfalls, error) && eal_start_planned(options, &plan, error);
}

void eal_stop(void)
{
    if (state.started)
        rte_eal_cleanup();
    if (state.mapped)
        munmap(state.mapped, state.mapped_size);
    state.started = false;
    state.mapped = NULL;
    state.mapped_size = state.mapped_used = 0;
}

bool eal_check_dma(struct error *error)
{
    if (!eal_log_has_failed_dma())
        return true;
    error_set(error, ERROR_SYSTEM,
              "memory: VFIO refused to map some of DPDK's memory, so the NICs could not reach it. "
              "Look at `ulimit -l`, at vfio_iommu_type1's dma_entry_limit, and at `dmesg`");
    return eal_explain(error);
}

bool eal_has_hugepages(void)
{
    return state.plan.pages != PAGES_NONE;
}

const struct memory_source *eal_table_memory(void)
{
    return state.plan.pages_off ? &memory_lazy : &memory_lazy_huge;
}

const struct memory_source *eal_buffer_memory(void)
{
    static const struct memory_source source = {reserve_buffers, release_buffers};
    return state.plan.buffers_anywhere && state.plan.pages != PAGES_IN_HEAP ? &source : NULL;
}
