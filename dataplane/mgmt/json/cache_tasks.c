/* The operations that are jobs of the cache: usage, pin, unpin, prefetch and save. */
#include "common/json.h"
#include "dataplane/mgmt/json/operations.h"
#include "dataplane/router/pins.h"
#include "dataplane/router/prefetch.h"
#include "dataplane/router/saved_cache.h"

static const struct field usage_fields[] = {DATA_SET_FIELD(false, .fallback = "/"), {0}};
static const struct field pin_fields[] = {PIN_FIELDS(false), {0}};
static const struct field unpin_fields[] = {DATA_SET_FIELD(false, .required = true), {0}};
static const struct field prefetch_fields[] = {
    PREFETCH_FIELDS(false),
    {"cursor", FIELD_COUNT, offsetof(struct data_set_arguments, cursor),
     "the `next` of the call before, whose `object` is now the prefix", .most = UINT32_MAX},
    {0},
};

static json_t *describe_amount(struct cache_amount amount)
{
    return json_pack("{sI sI}", "entries", (json_int_t)amount.entries, "bytes",
                     (json_int_t)amount.bytes);
}

static json_t *describe_rule(const struct cache_rule *rule)
{
    char uri[NAME_URI_ROOM];
    return json_pack("{ss sb so}", "prefix", name_to_uri(rule->prefix, uri), "pin", rule->pinned,
                     "quota",
                     rule->whole_quota ? json_integer((json_int_t)rule->whole_quota) : json_null());
}

/* The rule that the prefix follows, and those below it. */
static json_t *describe_rules(const struct router *router, struct name prefix)
{
    const struct cache_rules *rules = router_cache_rules(router);
    const struct cache_rule *own = cache_rules_find(rules, prefix);
    json_t *rows = json_array();
    for (size_t i = 0; rules && i < rules->count; i++)
        if (&rules->list[i] == own || name_starts_with(rules->list[i].prefix, prefix))
            rows = json_appended(rows, describe_rule(&rules->list[i]));
    return rows;
}

static json_t *describe_room(struct pin_room room)
{
    return json_pack("{sI sI ss}", "limit", (json_int_t)room.limit, "free",
                     (json_int_t)(room.limit - MIN(room.claimed, room.limit)), "unit",
                     room.in_bytes ? "bytes" : "packets");
}

static json_t *describe_usage(struct router *router, struct name prefix, struct error *error)
{
    struct cache_usage usage;
    if (!router_count_cache(router, prefix, &usage, error))
        return NULL;
    char uri[NAME_URI_ROOM];
    json_t *result = json_merged(json_pack("{ss}", "prefix", name_to_uri(prefix, uri)),
                                 describe_amount(usage.total));
    return json_merged(
        result, json_pack("{so so so so so}", "memory", describe_amount(usage.memory), "disk",
                          router_disk(router) ? describe_amount(usage.disk) : json_null(), "pinned",
                          describe_amount(usage.pinned), "rules", describe_rules(router, prefix),
                          "pin_room", describe_room(router_pin_room(router))));
}

static json_t *usage(struct router *router, const union operation_arguments *arguments,
                     struct error *error)
{
    return describe_usage(router, arguments->data_set.prefix, error);
}

static json_t *pin(struct router *router, const union operation_arguments *arguments,
                   struct error *error)
{
    const struct data_set_arguments *given = &arguments->data_set;
    struct error warning = {0};
    if (!router_pin(router, given->prefix, given->quota, &warning, error))
        return NULL;
    json_t *result = describe_usage(router, given->prefix, error);
    if (*warning.text)
        result = operations_add_warning(result, &warning);
    uint64_t cached = json_count_at(result, "entries");
    uint64_t pinned = json_count_at(json_object_get(result, "pinned"), "entries");
    if (pinned >= cached)
        return result;
    error_set(
        &warning, ERROR_INPUT,
        "only %s of its %s cached packets are pinned; the others have no room, or have just come",
        format_count(pinned).text, format_count(cached).text);
    return operations_add_warning(result, &warning);
}

static json_t *unpin(struct router *router, const union operation_arguments *arguments,
                     struct error *error)
{
    struct name prefix = arguments->data_set.prefix;
    return router_unpin(router, prefix, error) ? describe_usage(router, prefix, error) : NULL;
}

/* Whether more than a version lies between a prefix and the object that was found under it. */
static bool is_one_of_many(struct name object, struct name prefix)
{
    struct name file = segments_ends_in_version(object) ? name_parent(object) : object;
    return file.size > prefix.size;
}

static json_t *prefetch(struct router *router, const union operation_arguments *arguments,
                        struct error *error)
{
    const struct data_set_arguments *given = &arguments->data_set;
    struct prefetch page = {.next = given->cursor, .segments = given->segments};
    if (!name_buffer_set(&page.name, given->prefix, error) ||
        !router_prefetch(router, &page, error))
        return NULL;
    char uri[NAME_URI_ROOM];
    json_t *result = json_merged(
        operations_page("fetched", json_integer((json_int_t)page.packets),
                        page.is_over ? 0 : page.next),
        json_pack("{ss so sI sI}", "object", name_to_uri(name_buffer_get(&page.name), uri),
                  "segments", page.segments ? json_integer((json_int_t)page.segments) : json_null(),
                  "bytes", (json_int_t)page.bytes, "skipped", (json_int_t)page.skipped));
    struct error warning;
    if (is_one_of_many(name_buffer_get(&page.name), given->prefix)) {
        error_set(
            &warning, ERROR_INPUT,
            "only %.200s is fetched. NDN cannot list what else is under a prefix, so prefetch "
            "each file by its name",
            uri);
        result = operations_add_warning(result, &warning);
    }
    if (!page.lacks_end)
        return result;
    error_set(&warning, ERROR_INPUT,
              "no segment has a FinalBlockId, so the first that did not come, %lu, is taken as the "
              "end; --segments gives the count",
              page.segments);
    return operations_add_warning(result, &warning);
}

static json_t *save(struct router *router, const union operation_arguments *arguments,
                    struct error *error)
{
    struct saved_totals totals;
    if (!saved_cache_save(router, &totals, error))
        return NULL;
    return json_pack("{sb sI sI sb}", "snapshot", saved_cache_is_kept(router), "entries",
                     (json_int_t)totals.packets, "bytes", (json_int_t)totals.bytes, "disk",
                     router_disk(router) != NULL);
}

const struct operation cache_usage_operation = {"cache.usage", usage_fields, usage,
                                                .kind = REQUEST_USES_CACHE};
const struct operation cache_pin_operation = {"cache.pin", pin_fields, pin,
                                              .kind = REQUEST_USES_CACHE};
const struct operation cache_unpin_operation = {"cache.unpin", unpin_fields, unpin,
                                                .kind = REQUEST_USES_CACHE};
const struct operation cache_prefetch_operation = {"cache.prefetch", prefetch_fields, prefetch,
                                                   .kind = REQUEST_USES_CACHE};
const struct operation cache_save_operation = {"cache.save", no_fields, save,
                                               .kind = REQUEST_USES_CACHE};
