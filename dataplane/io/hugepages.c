#include "dataplane/io/hugepages.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/units.h"

const char *const hugepage_mode_names[] = {"auto", "on", "off", NULL};

static uint64_t read_count(const char *sysfs, uint64_t page_size, const char *name)
{
    char path[512], text[32] = "";
    snprintf(path, sizeof path, "%s/kernel/mm/hugepages/hugepages-%" PRIu64 "kB/%s", sysfs,
             page_size / KIB, name);
    FILE *file = fopen(path, "re");
    if (!file)
        return 0;
    uint64_t count = fgets(text, sizeof text, file) ? strtoull(text, NULL, 10) : 0;
    fclose(file);
    return count;
}

static uint64_t free_bytes(const char *sysfs, uint64_t page_size)
{
    uint64_t free_pages = read_count(sysfs, page_size, "free_hugepages");
    return (free_pages - MIN(free_pages, read_count(sysfs, page_size, "resv_hugepages"))) *
           page_size;
}

bool hugepages_decide(const char *sysfs, enum hugepage_mode mode, bool needed, uint64_t bytes,
                      bool *use, struct error *error)
{
    uint64_t small = free_bytes(sysfs, 2 * MIB), available = small + free_bytes(sysfs, GIB);
    *use = mode != HUGEPAGES_OFF && available >= bytes;
    if (*use || mode == HUGEPAGES_OFF || (mode == HUGEPAGES_AUTO && !needed))
        return true;
    uint64_t pages =
        read_count(sysfs, 2 * MIB, "nr_hugepages") + (bytes - small + 2 * MIB - 1) / (2 * MIB);
    return fail_system(error,
                       "memory: %s needs %s of hugepages, and %s are free. Reserve them with "
                       "`echo %" PRIu64
                       " | sudo tee /sys/kernel/mm/hugepages/hugepages-2048kB/nr_hugepages`%s",
                       needed ? "a PCI port" : "`hugepages: on`", format_size(bytes).text,
                       format_size(available).text, pages, needed ? "" : ", or choose auto");
}
