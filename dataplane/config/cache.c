/* The checks of `cache.disk`, and of the pins and quotas under `prefixes`. */
#include <stdlib.h>

#include "dataplane/config/check.h"
#include "dataplane/disk/file.h"

static bool check_disk(const struct config *config, struct error *error)
{
    const struct disk_settings *disk = &config->cache.disk;
    if (!disk->path && (disk->capacity || disk->packets || disk->write_rate))
        return fail_at(config->cache.origin, "disk", error,
                       "it needs a `path`, of a file or a block device");
    if (disk->path && !disk->capacity && strncmp(disk->path, "/dev/", 5) != 0)
        return fail_at(disk->origin, "capacity", error,
                       "a file needs one, such as `capacity: 100GiB`");
    if (disk->path && !config->cache.capacity.amount)
        return fail_at(config->cache.origin, "capacity", error,
                       "a disk needs a cache in memory above it; give that some capacity");
    return true;
}

/* In bytes; UINT64_MAX where only the running router can tell. */
static uint64_t pin_limit(const struct config *config)
{
    const struct disk_settings *disk = &config->cache.disk;
    if (disk->path) {
        struct superblock layout = disk_layout(MAX(disk->capacity, DISK_CAPACITY_LEAST));
        return disk->capacity ? disk_pin_limit_of(&layout) : UINT64_MAX;
    }
    struct capacity memory = config->cache.capacity;
    uint64_t limit = (uint64_t)(MEMORY_PINNED_SHARE * (double)memory.amount);
    return memory.in_bytes ? limit : limit * PACKET_SIZE_LIMIT;
}

size_t config_list_rules(const struct list *prefixes, struct cache_rule *list)
{
    const struct prefix_config *rows = prefixes->items;
    size_t count = 0;
    for (const struct prefix_config *row = rows; row < rows + prefixes->count; row++)
        if (prefix_has_rule(row))
            list[count++] =
                (struct cache_rule){.prefix = row->prefix, .quota = row->quota, .pinned = row->pin};
    return count;
}

static bool check_rows(const struct config *config, struct error *error)
{
    const struct prefix_config *rows = config->prefixes.items;
    size_t count = 0;
    for (const struct prefix_config *row = rows; row < rows + config->prefixes.count; row++) {
        count += prefix_has_rule(row);
        if (count > CACHE_RULE_LIMIT)
            return fail_at(row->origin, "prefix", error,
                           "at most %s prefixes can have a pin or a quota",
                           format_count(CACHE_RULE_LIMIT).text);
        if (row->pin && !pin_limit(config))
            return fail_at(row->origin, "pin", error, "`cache.capacity` leaves no room for a pin");
    }
    return true;
}

static bool check_rules(const struct config *config, struct error *error)
{
    struct cache_rule *list = allocated(calloc(CACHE_RULE_LIMIT, sizeof *list), error);
    struct cache_rules *rules =
        list ? cache_rules_create(list, config_list_rules(&config->prefixes, list), NULL, 0, error)
             : NULL;
    bool fit =
        rules &&
        (rules->pinned_quotas <= pin_limit(config) ||
         fail_input(error,
                    "the pins' quotas need %s, but only %s can be pinned; lower them, or "
                    "give the cache more capacity",
                    format_size(rules->pinned_quotas).text, format_size(pin_limit(config)).text));
    cache_rules_destroy(rules);
    free(list);
    return fit || node_blame(config->origin, "prefixes", error);
}

bool config_check_cache(const struct config *config, struct error *error)
{
    return check_disk(config, error) && check_rows(config, error) && check_rules(config, error);
}

bool config_warn_of_quota(const struct config *config, const struct prefix_config *row,
                          struct error *warning)
{
    struct capacity memory = config->cache.capacity;
    uint64_t largest = memory.in_bytes ? memory.amount : memory.amount * PACKET_SIZE_LIMIT;
    largest = MAX(largest, config->cache.disk.capacity);
    bool is_known = !config->cache.disk.path || config->cache.disk.capacity;
    if (!row->quota || !is_known || row->quota < largest)
        return false;
    error_set(warning, ERROR_INPUT, "a quota of %s has no effect, since the cache holds at most %s",
              format_size(row->quota).text, format_size(largest).text);
    node_blame(row->origin, "quota", warning);
    return true;
}
