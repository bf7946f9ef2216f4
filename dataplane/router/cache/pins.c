#include <unistd.h>

#include "common/array.h"
#include "common/log.h"
#include "dataplane/router/cache/internal.h"

/* ---- The rules in force ---- */

static struct cache_rule *find_in(const struct list *rules, struct name prefix)
{
    struct cache_rule *list = rules->items;
    for (size_t i = 0; i < rules->count; i++)
        if (name_equal(list[i].prefix, prefix))
            return &list[i];
    return NULL;
}

/* A command's pin joins the configuration's rule for the same prefix, and its quota comes first. */
static bool merge(const struct list *configured, const struct list *commanded, struct list *merged,
                  struct arena *arena, struct error *error)
{
    struct cache_rule *list;
    if (!ARRAY_IN(arena, list, 2 * CACHE_RULE_LIMIT, error))
        return false;
    *merged = (struct list){.items = list, .count = config_list_rules(configured, list)};
    const struct cache_rule *pins = commanded->items;
    for (const struct cache_rule *pin = pins; pin < pins + commanded->count; pin++) {
        struct cache_rule *rule = find_in(merged, pin->prefix);
        if (!rule)
            rule = &list[merged->count++];
        *rule = (struct cache_rule){
            .prefix = pin->prefix, .quota = pin->quota ? pin->quota : rule->quota, .pinned = true};
    }
    return merged->count <= CACHE_RULE_LIMIT ||
           fail_input(error, "at most %s prefixes can have a pin or a quota",
                      format_count(CACHE_RULE_LIMIT).text);
}

static struct cache_rules *compile(const struct router *router, const struct list *configured,
                                   const struct list *commanded, struct error *error)
{
    struct arena arena = {0};
    struct list merged;
    struct cache_rules *rules = NULL;
    if (merge(configured, commanded, &merged, &arena, error))
        rules = cache_rules_create(merged.items, merged.count, router->plane.tables.cache_rules,
                                   router_hash_seed(router), error);
    arena_free(&arena);
    return rules;
}

/* Takes over the rules. A router that has never had any keeps none, and its workers pay nothing. */
static bool install(struct router *router, struct cache_rules *rules, struct error *error)
{
    struct plane *plane = &router->plane;
    bool is_needed = rules->count || plane->tables.cache_rules;
    pthread_mutex_lock(&plane->lock);
    bool installed = is_needed && tables_set_cache_rules(&plane->tables, rules, error);
    pthread_mutex_unlock(&plane->lock);
    if (installed)
        plane_wake_workers(plane);
    else
        cache_rules_destroy(rules);
    return installed || !is_needed;
}

const struct cache_rules *router_cache_rules(const struct router *router)
{
    return router->plane.tables.cache_rules;
}

/* ---- Room ---- */

uint64_t router_bytes_charged(const struct router *router, uint16_t account)
{
    if (router->disk)
        return disk_account_bytes(disk_thread_disk(router->disk), account);
    return tables_account_bytes(&router->plane.tables, account);
}

static uint64_t bytes_charged(const void *router, uint16_t account)
{
    return router_bytes_charged(router, account);
}

/* In a cache that is bounded in packets, bytes need at least the room of the largest packets. */
static uint64_t in_units(struct pin_room room, uint64_t bytes)
{
    return room.in_bytes ? bytes : bytes / PACKET_SIZE_LIMIT;
}

/* Packets in memory, whatever bounds the cache. */
static struct pin_room room_for_entries(const struct router *router)
{
    struct pin_room room = {
        .limit = (uint64_t)(MEMORY_PINNED_SHARE * (double)router_cache_state(router).limit)};
    for (uint32_t i = 0; i < router->plane.worker_count; i++)
        room.pinned += READ_ONCE(router_shard(router, i)->accounts.pinned_entries);
    room.claimed = room.pinned;
    return room;
}

struct pin_room router_pin_room(const struct router *router)
{
    struct pin_room room = {.in_bytes = true};
    if (router->disk) {
        room.limit = disk_pin_limit(disk_thread_disk(router->disk));
        room.pinned = disk_pinned_weight(disk_thread_disk(router->disk));
    } else if (router->config->cache.capacity.in_bytes) {
        room.limit =
            (uint64_t)(MEMORY_PINNED_SHARE * (double)router->config->cache.capacity.amount);
        for (uint32_t i = 0; i < router->plane.worker_count; i++)
            room.pinned += READ_ONCE(router_shard(router, i)->accounts.pinned_bytes);
    } else {
        room = room_for_entries(router);
    }
    room.claimed = room.pinned + in_units(room, cache_rules_set_aside(router_cache_rules(router),
                                                                      bytes_charged, router));
    return room;
}

uint64_t router_pin_need(const struct router *router, struct cache_amount amount)
{
    if (router->disk)
        return disk_pin_weight(disk_thread_disk(router->disk), amount.entries, amount.bytes);
    return router->config->cache.capacity.in_bytes ? amount.bytes : amount.entries;
}

static struct label format_amount(struct pin_room room, uint64_t amount)
{
    if (room.in_bytes)
        return format_size(amount);
    struct label label;
    snprintf(label.text, sizeof label.text, "%.22s packets", format_count(amount).text);
    return label;
}

bool pin_room_check(struct pin_room room, uint64_t needed, const char *what, struct error *error)
{
    uint64_t left = room.limit - MIN(room.claimed, room.limit);
    if (needed <= left)
        return true;
    return fail_input(error,
                      "%s needs %s, but only %s of the %s that can be pinned is free. Unpin "
                      "something, or give the cache more capacity",
                      what, format_amount(room, needed).text, format_amount(room, left).text,
                      format_amount(room, room.limit).text);
}

/* What a change does beside changing the quotas. */
struct pin_change {
    const char *what; /* starts the message of a refusal */
    uint64_t more;    /* the room that it takes at once, for a pin without a quota */
    uint64_t credit;  /* bytes that are pinned already, and will fill a new quota */
};

/* The bytes that new rules would set aside, beyond what their prefixes have pinned now. */
static uint64_t will_set_aside(const struct router *router, const struct cache_rules *rules)
{
    uint64_t bytes = 0;
    for (const struct cache_rule *rule = rules->list; rule < rules->list + rules->count; rule++) {
        const struct cache_rule *old = cache_rules_at(router_cache_rules(router), rule->prefix);
        uint64_t held = old && old->pinned ? bytes_charged(router, old->account) : 0;
        bytes += rule->pinned ? rule->quota - MIN(held, rule->quota) : 0;
    }
    return bytes;
}

/* The pinned bytes that new rules would unpin, or trim to a lower quota. */
static uint64_t will_release(const struct router *router, const struct cache_rules *rules)
{
    const struct cache_rules *before = router_cache_rules(router);
    uint64_t bytes = 0;
    for (size_t i = 0; before && i < before->count; i++) {
        const struct cache_rule *old = &before->list[i],
                                *rule = cache_rules_find(rules, old->prefix);
        uint64_t held = old->pinned ? bytes_charged(router, old->account) : 0;
        if (!rule || !rule->pinned)
            bytes += held;
        else if (rule->quota)
            bytes += held - MIN(rule->quota, held);
    }
    return bytes;
}

static bool check_room(const struct router *router, const struct cache_rules *rules,
                       struct pin_change change, struct error *error)
{
    struct pin_room room = router_pin_room(router);
    uint64_t claimed = room.pinned + in_units(room, will_set_aside(router, rules)) + change.more;
    claimed -= MIN(in_units(room, will_release(router, rules) + change.credit), claimed);
    return claimed <= room.claimed ||
           pin_room_check(room, claimed - room.claimed, change.what, error);
}

/* ---- The configuration ---- */

bool router_check_pins(const struct router *router, const struct list *prefixes,
                       struct error *error)
{
    struct cache_rules *rules = compile(router, prefixes, &router->pins.commanded, error);
    bool fits = rules && check_room(router, rules,
                                    (struct pin_change){.what = "pinning up to the quotas"}, error);
    cache_rules_destroy(rules);
    return fits;
}

bool router_set_pins(struct router *router, const struct list *prefixes, struct error *error)
{
    router->pins.configured = *prefixes;
    struct cache_rules *rules = compile(router, prefixes, &router->pins.commanded, error);
    if (rules && cache_rules_equal(rules, router->plane.tables.cache_rules)) {
        cache_rules_destroy(rules);
        return true;
    }
    return rules && install(router, rules, error);
}

/* Starting without the file's pins would let their Data be evicted, so a bad file stops the start.
 */
static bool read_pins(const struct config *config, struct list *rules, struct arena *arena,
                      struct error *error)
{
    char path[PATH_MAX];
    struct list merged;
    pin_file_find(config, path);
    bool is_read = pin_file_read(path, rules, arena, error);
    if (is_read && !rules->count)
        return true;
    struct cache_rules *together =
        is_read && merge(&config->prefixes, rules, &merged, arena, error)
            ? cache_rules_create(merged.items, merged.count, NULL, 0, error)
            : NULL;
    if (together) {
        cache_rules_destroy(together);
        return true;
    }
    if (is_read)
        error_wrap(error, "the pins in %s do not go with the configuration", path);
    error_append(error, "; mend the file, or remove it to start without its pins");
    return false;
}

bool pins_check_file(const struct config *config, struct arena *arena, struct error *error)
{
    struct list rules;
    char path[PATH_MAX];
    pin_file_find(config, path);
    /* Whoever checks a service's configuration may be unable to read its state. */
    return access(path, R_OK) != 0 || read_pins(config, &rules, arena, error);
}

bool router_open_pins(struct router *router, struct error *error)
{
    struct pins *pins = &router->pins;
    if (!read_pins(router->config, &pins->commanded, &pins->arena, error))
        return false;
    struct error warning;
    bool fit = router_check_pins(router, &router->config->prefixes, &warning);
    if (!router_set_pins(router, &router->config->prefixes, error))
        return false;
    if (!fit)
        log_note("not all pins can be kept: %s", warning.text);
    return true;
}

/* ---- Commands ---- */

/* Copies the commands' pins, without that for a prefix, and with `added` unless that is NULL. */
static bool edit_pins(const struct pins *old, struct name without, const struct cache_rule *added,
                      struct pins *edited, struct error *error)
{
    const struct cache_rule *from = old->commanded.items;
    struct cache_rule *list;
    if (!ARRAY_IN(&edited->arena, list, old->commanded.count + 1, error))
        return false;
    size_t count = 0;
    for (size_t i = 0; i < old->commanded.count; i++)
        if (!name_equal(from[i].prefix, without))
            list[count++] = from[i];
    if (added)
        list[count++] = *added;
    edited->commanded = (struct list){list, count};
    for (size_t i = 0; i < count; i++) {
        struct name *prefix = &list[i].prefix;
        prefix->bytes = (uint8_t *)arena_copy(&edited->arena, prefix->bytes, prefix->size);
        if (!prefix->bytes)
            return fail_memory(error);
    }
    return true;
}

static bool check_edit(const struct router *router, const struct pins *edited,
                       struct pin_change change, struct error *error)
{
    struct cache_rules *rules =
        compile(router, &router->pins.configured, &edited->commanded, error);
    bool fits = rules && check_room(router, rules, change, error);
    cache_rules_destroy(rules);
    return fits;
}

/* Only one job of the cache runs at a time, so the pins do not change while the file is written.
 * The old pins are left in *edited. */
static bool commit(struct router *router, struct pins *edited, struct error *error)
{
    char path[PATH_MAX];
    pin_file_path(router->config, path);
    long_job_leave();
    bool written = !*path || pin_file_write(path, &edited->commanded, error);
    long_job_return();
    if (!written) {
        error->kind = ERROR_SYSTEM;
        return false;
    }
    struct cache_rules *rules =
        compile(router, &router->pins.configured, &edited->commanded, error);
    if (!rules || !install(router, rules, error))
        return false;
    struct pins old = router->pins;
    router->pins.commanded = edited->commanded;
    router->pins.arena = edited->arena;
    *edited = old;
    return true;
}

static void ask_engine(struct engine *engine, void *follows)
{
    *(bool *)follows &= engine_follows_rules(engine);
}

static bool tiers_follow_rules(struct router *router)
{
    const struct cache_rules *rules = router->plane.tables.cache_rules;
    bool follow = !rules || !router->disk ||
                  disk_follows_rules(disk_thread_disk(router->disk), rules->serial);
    for (uint32_t i = 0; follow && i < router->plane.worker_count; i++)
        worker_call(router->workers[i], ask_engine, &follow);
    return follow;
}

/* The change stands even if this fails. */
static bool await_tiers(struct router *router, struct error *error)
{
    const struct disk *disk = router->disk ? disk_thread_disk(router->disk) : NULL;
    while (!tiers_follow_rules(router)) {
        if (disk && (disk_health(disk) == DISK_STUCK || disk_health(disk) == DISK_FAILING))
            return fail_system(error, "the change is made, but the disk is failing");
        cache_task_show(router, "applying the pins", disk ? disk_rules_share(disk) : 0);
        if (!cache_task_wait(router, error))
            return false;
    }
    return true;
}

static const struct prefix_config *configured_row(const struct router *router, struct name prefix)
{
    const struct prefix_config *rows = router->pins.configured.items;
    for (size_t i = 0; i < router->pins.configured.count; i++)
        if (name_equal(rows[i].prefix, prefix))
            return &rows[i];
    return NULL;
}

static bool find_change(struct router *router, const struct cache_rule *pin,
                        struct pin_change *change, struct error *error)
{
    struct cache_usage usage;
    if (!router_count_cache(router, pin->prefix, &usage, error))
        return false;
    const struct cache_rule *old = cache_rules_at(router_cache_rules(router), pin->prefix);
    bool was_pinned = old && old->pinned;
    uint64_t held = was_pinned ? usage.pinned.bytes : usage.total.bytes;
    if (pin->quota && held > pin->quota)
        return fail_input(error, "%s is cached under it already, which is over a quota of %s",
                          format_size(held).text, format_size(pin->quota).text);
    const struct prefix_config *row = configured_row(router, pin->prefix);
    struct cache_amount unpinned = {.entries = usage.total.entries - usage.pinned.entries,
                                    .bytes = usage.total.bytes - usage.pinned.bytes};
    if (!pin->quota && !(row && row->quota))
        change->more = router_pin_need(router, unpinned);
    else if (!was_pinned)
        change->credit = usage.pinned.bytes;
    /* Small packets fill a cache by their number before its bytes are used up. */
    bool fits_by_room = change->more <= router_pin_room(router).limit;
    return router->disk || !fits_by_room ||
           pin_room_check(room_for_entries(router), unpinned.entries, change->what, error);
}

static void warn_of_restart(const struct router *router, struct error *warning)
{
    char path[PATH_MAX];
    pin_file_path(router->config, path);
    if (!*path)
        error_set(warning, ERROR_INPUT,
                  "the pin ends with this run of the router; give `router.state_dir` to keep it");
    else if (!router->disk && !saved_cache_is_kept(router))
        error_set(warning, ERROR_INPUT,
                  "the pinned Data will not outlast a restart, since `cache.warm_restart` is off");
}

bool router_pin(struct router *router, struct name prefix, uint64_t quota, struct error *warning,
                struct error *error)
{
    char uri[NAME_URI_ROOM], what[256];
    snprintf(what, sizeof what, "pinning %.200s", name_to_uri(prefix, uri));
    if (!router_pin_room(router).limit)
        return fail_input(error, "%s needs a cache, and `cache.capacity` leaves no room", what);
    struct cache_rule pin = {.prefix = prefix, .quota = quota, .pinned = true};
    struct pins edited = {0};
    struct pin_change change = {.what = what};
    bool pinned = find_change(router, &pin, &change, error) &&
                  edit_pins(&router->pins, prefix, &pin, &edited, error) &&
                  check_edit(router, &edited, change, error) && commit(router, &edited, error);
    arena_free(&edited.arena);
    warn_of_restart(router, warning);
    return pinned && await_tiers(router, error);
}

static bool refuse_unpin(const struct router *router, struct name prefix, struct error *error)
{
    char uri[NAME_URI_ROOM], above[NAME_URI_ROOM];
    name_to_uri(prefix, uri);
    const struct prefix_config *row = configured_row(router, prefix);
    const struct cache_rule *rule = cache_rules_find(router_cache_rules(router), prefix);
    if (row && row->pin)
        return fail_input(
            error, "%.200s is pinned by the configuration; remove its `pin` there, and reload",
            uri);
    if (rule && rule->pinned)
        return fail_input(error, "%.200s has no pin of its own; it is pinned as a part of %.200s",
                          uri, name_to_uri(rule->prefix, above));
    return fail_input(error, "%.200s is not pinned", uri);
}

bool router_unpin(struct router *router, struct name prefix, struct error *error)
{
    if (!find_in(&router->pins.commanded, prefix))
        return refuse_unpin(router, prefix, error);
    struct pins edited = {0};
    bool unpinned =
        edit_pins(&router->pins, prefix, NULL, &edited, error) && commit(router, &edited, error);
    arena_free(&edited.arena);
    return unpinned && await_tiers(router, error);
}
