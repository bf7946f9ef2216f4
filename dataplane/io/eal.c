#include "dataplane/io/eal.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_log.h>

#include "common/log.h"
#include "common/units.h"

enum { ARGUMENT_LIMIT = 256 };

/* DPDK's log is one for the process, and so is this. */
static struct {
    char held[768];
    bool shown, started, small_pages, buffers_anywhere;
} state;

static ssize_t take_log(void *cookie, const char *text, size_t size)
{
    int length = (int)(size - (size && text[size - 1] == '\n'));
    size_t used = strlen(state.held);
    if (READ_ONCE(state.shown))
        log_note("DPDK: %.*s", length, text);
    else
        snprintf(state.held + used, sizeof state.held - used, "%s%.*s", used ? "; " : "", length,
                 text);
    return (ssize_t)size;
}

bool eal_explain(struct error *error)
{
    if (*state.held)
        error_append(error, " (DPDK said: %s)", state.held);
    eal_clear_log();
    return false;
}

void eal_clear_log(void)
{
    state.held[0] = '\0';
}

void eal_show_log(void)
{
    WRITE_ONCE(state.shown, true);
}

struct command_line {
    char *words[ARGUMENT_LIMIT + 1];
    int count;
    char core[32], megabytes[32];
};

static void add(struct command_line *line, const char *word)
{
    if (line->count < ARGUMENT_LIMIT)
        line->words[line->count++] = (char *)word;
}

static bool user_gave(const struct eal_options *options, const char *flag)
{
    for (size_t i = 0; i < options->arguments.count; i++)
        if (strncmp(((const char **)options->arguments.items)[i], flag, strlen(flag)) == 0)
            return true;
    return false;
}

static void build_command_line(const struct eal_options *options, bool hugepages, bool pci,
                               const cpu_set_t *cores, struct command_line *line)
{
    add(line, "cairn");
    /* Workers are our own threads, so DPDK gets only the calling one. */
    int core = 0;
    while (core < CPU_SETSIZE - 1 && !CPU_ISSET(core, cores))
        core++;
    snprintf(line->core, sizeof line->core, "--lcores=0@%d", core);
    if (!user_gave(options, "-l") && !user_gave(options, "-c") && !user_gave(options, "--lcores"))
        add(line, line->core);
    if (!options->telemetry && !user_gave(options, "--telemetry"))
        add(line, "--no-telemetry");
    if (user_gave(options, "--log-level"))
        eal_show_log();
    else
        add(line, "--log-level=warning");

    add(line, hugepages ? "--in-memory" : "--no-shconf");
    /* DPDK lets no buffer cross a page, which in small pages wastes up to half. */
    snprintf(
        line->megabytes, sizeof line->megabytes, "-m%" PRIu64,
        ((state.buffers_anywhere ? options->memory / 4 : options->memory * 2) + EAL_OWN_MEMORY) /
            MIB);
    if (!hugepages) {
        add(line, "--no-huge");
        add(line, line->megabytes);
    }
    if (!pci && !user_gave(options, "-a") && !user_gave(options, "--allow")) {
        add(line, "--no-pci");
        if (!user_gave(options, "--iova-mode"))
            add(line, "--iova-mode=va");
    }
    for (size_t i = 0; i < options->device_count; i++) {
        if (options->devices[i].pci) {
            add(line, "-a");
            add(line, options->devices[i].arguments);
        }
    }
    for (size_t i = 0; i < options->arguments.count; i++)
        add(line, ((const char **)options->arguments.items)[i]);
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

bool eal_start(const struct eal_options *options, struct error *error)
{
    bool pci = false, software = true, hugepages;
    for (size_t i = 0; i < options->device_count; i++) {
        pci |= options->devices[i].pci;
        software &= options->devices[i].software;
    }
    uint64_t memory = options->memory + EAL_OWN_MEMORY;
    enum hugepage_mode mode = user_gave(options, "--no-huge") ? HUGEPAGES_OFF : options->hugepages;
    if (!hugepages_decide("/sys", mode, pci, memory, &hugepages, error))
        return false;

    state.small_pages = mode == HUGEPAGES_OFF;
    state.buffers_anywhere = software && !hugepages;

    cpu_set_t cores;
    sched_getaffinity(0, sizeof cores, &cores);
    struct command_line line = {0};
    build_command_line(options, hugepages, pci, &cores, &line);
    choose_runtime_folder();
    FILE *log = fopencookie(NULL, "w", (cookie_io_functions_t){.write = take_log});
    if (log)
        rte_openlog_stream(log);
    /* It answers a wrong argument with pages of usage, which are no result. */
    FILE *results = stdout;
    stdout = stderr;
    state.started = rte_eal_init(line.count, line.words) >= 0;
    int cause = rte_errno;
    stdout = results;
    sched_setaffinity(0, sizeof cores, &cores);
    if (state.started)
        return true;

    if (cause == EINVAL && options->arguments.count)
        error_set(error, ERROR_INPUT, "DPDK refused the EAL arguments");
    else if (cause == ENOMEM && hugepages)
        error_set(error, ERROR_SYSTEM, "memory: DPDK cannot map hugepages; set `hugepages: off`");
    else if (cause == ENOMEM)
        error_set(error, ERROR_SYSTEM,
                  "memory: DPDK cannot map %s; lower `mbufs`, or lift the limit with `ulimit -v "
                  "unlimited`",
                  format_size(memory).text);
    else if (access("/sys/module", F_OK) != 0)
        error_set(error, ERROR_SYSTEM, "DPDK needs /sys/module; bind it into this container");
    else
        error_set(error, ERROR_SYSTEM, "DPDK did not start: %s", rte_strerror(cause));
    return eal_explain(error);
}

void eal_stop(void)
{
    if (state.started)
        rte_eal_cleanup();
    state.started = false;
}

bool eal_has_hugepages(void)
{
    return rte_eal_has_hugepages();
}

const struct memory_source *eal_table_memory(void)
{
    return state.small_pages ? &memory_lazy : &memory_lazy_huge;
}

bool eal_buffers_anywhere(void)
{
    return state.buffers_anywhere;
}
