#include "benches/throughput/hardware.h"

#include <sched.h>
#include <stdlib.h>
#include <sys/utsname.h>

#include <rte_version.h>

#include "common/text/text.h"

struct fact {
    char text[4096];
};

/* What follows the colon on a file's first line that starts with `key`, or with no key its whole
 * first line; "" where there is none. */
static struct fact read_fact(const char *path, const char *key)
{
    struct fact fact = {""}, line;
    FILE *file = fopen(path, "re");
    while (file && !*fact.text && fgets(line.text, sizeof line.text, file)) {
        char *value = key ? strchr(line.text, ':') : line.text;
        if (value && (!key || strncmp(line.text, key, strlen(key)) == 0))
            snprintf(fact.text, sizeof fact.text, "%s", text_trim(value + (key != NULL)));
    }
    if (file)
        fclose(file);
    return fact;
}

static uint64_t read_number(const char *path, const char *key)
{
    return strtoull(read_fact(path, key).text, NULL, 10);
}

uint64_t hardware_free_memory(void)
{
    uint64_t available = read_number("/proc/meminfo", "MemAvailable") * KIB;
    uint64_t limit = read_number("/sys/fs/cgroup/memory.max", NULL); /* 0 for "max" */
    return limit ? MIN(limit, available) : available;
}

uint64_t hardware_own_memory(void)
{
    return (read_number("/proc/self/status", "VmRSS") +
            read_number("/proc/self/status", "HugetlbPages")) *
           KIB;
}

static const char *vector_instructions(void)
{
#if defined(__AVX512F__)
    return "avx512";
#elif defined(__AVX2__)
    return "avx2";
#else
    return "portable";
#endif
}

/* On arm64 Linux gives no name, only the numbers of the CPU's designer and of its design. */
static struct fact cpu_name(void)
{
    struct fact name = read_fact("/proc/cpuinfo", "model name");
    struct fact part = read_fact("/proc/cpuinfo", "CPU part");
    if (*part.text)
        snprintf(name.text, sizeof name.text, "Arm implementer %.16s part %.16s",
                 read_fact("/proc/cpuinfo", "CPU implementer").text, part.text);
    return name;
}

json_t *hardware_describe(void)
{
    struct utsname host = {0};
    uname(&host);
    cpu_set_t cores;
    sched_getaffinity(0, sizeof cores, &cores);
    struct fact pages = read_fact("/sys/kernel/mm/transparent_hugepage/enabled", NULL);
    char *chosen = strchrnul(pages.text, '[');
    chosen += *chosen == '[';
    *strchrnul(chosen, ']') = '\0';
    return json_pack("{ss si sb sI ss ss ss ss ss ss ss}", "cpu", cpu_name().text, "cores",
                     CPU_COUNT(&cores), "virtual",
                     !!strstr(read_fact("/proc/cpuinfo", "flags").text, " hypervisor"),
                     "memory_bytes", (json_int_t)read_number("/proc/meminfo", "MemTotal") * 1024,
                     "transparent_hugepages", chosen, "architecture", host.machine, "kernel",
                     host.release, "dpdk", rte_version(), "compiler", __VERSION__, "instructions",
                     vector_instructions(), "release", CAIRN_VERSION);
}
