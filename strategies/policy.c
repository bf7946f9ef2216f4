#include "strategies/policy.h"

#include <stdio.h>

// clang-format off
#define NAMES LIST_OF(struct name, .type = FIELD_PARSED, .parse = name_parse)
#define PREFIX(in) \
    {"prefix", FIELD_PARSED, offsetof(in, prefix), "a name prefix", .required = true, \
     .parse = name_parse}
#define FACE(in) {"face", FIELD_TEXT, offsetof(in, face), "a face's name", .required = true}
#define CHOICE(key, member, names) \
    {key, FIELD_CHOICE, AT(strategy.member), .optional = true, .name_at = (names)}
#define AT(member) offsetof(struct policy, member)
// clang-format on

const char *const object_rule_names[] = {"object", "name", NULL};

static const struct field route_fields[] = {
    ORIGIN_FIELD(struct policy_route),
    PREFIX(struct policy_route),
    FACE(struct policy_route),
    {"cost", FIELD_COUNT, offsetof(struct policy_route, cost), .most = UINT32_MAX},
    {0},
};

static const struct field way_fields[] = {
    ORIGIN_FIELD(struct policy_way),
    FACE(struct policy_way),
    {"ids", FIELD_LIST, offsetof(struct policy_way, ids), .most = POLICY_ROUTER_LIMIT,
     LIST_OF(uint64_t, .type = FIELD_COUNT, .least = 1, .most = UINT32_MAX)},
    {0},
};

static const struct field holder_fields[] = {
    {"router", FIELD_COUNT, offsetof(struct policy_holder, router), "the holder's id",
     .required = true, .least = 1, .most = UINT32_MAX},
    {"objects", FIELD_LIST, offsetof(struct policy_holder, objects), .most = POLICY_OBJECT_LIMIT,
     NAMES},
    {0},
};

static const struct field partitions_fields[] = {
    ORIGIN_FIELD(struct policy_partitions),
    PREFIX(struct policy_partitions),
    {"caches", FIELD_LIST, offsetof(struct policy_partitions, caches),
     "a router id, or 0, for each partition", .required = true, .most = POLICY_PARTITION_LIMIT,
     LIST_OF(uint64_t, .type = FIELD_COUNT, .most = UINT32_MAX)},
    {"own", FIELD_LIST, offsetof(struct policy_partitions, own), .most = POLICY_PARTITION_LIMIT,
     LIST_OF(uint64_t, .type = FIELD_COUNT)},
    {0},
};

const struct field policy_fields[] = {
    ORIGIN_FIELD(struct policy),
    {"version", FIELD_COUNT, AT(version), "the format's, which is 1", .required = true, .least = 1},
    {"epoch", FIELD_COUNT, AT(epoch), .most = POLICY_NUMBER_LIMIT},
    {"router", FIELD_COUNT, AT(router), .most = UINT32_MAX},
    {"reason", FIELD_TEXT, .offset = AT(reason)},
    CHOICE("strategy", preset, preset_name_at),
    CHOICE("admission", admission, admission_name_at),
    CHOICE("search", search, search_name_at),
    {"seed", FIELD_COUNT, AT(seed), .most = POLICY_NUMBER_LIMIT},
    {"demand_by", FIELD_CHOICE, AT(demand_by), .choices = object_rule_names},
    {"half_life", FIELD_DURATION, AT(half_life), .least = MILLISECOND},
    {"routes", FIELD_LIST, AT(routes), LIST_OF_SECTIONS(struct policy_route, route_fields)},
    {"routers", FIELD_LIST, AT(routers), .most = UINT16_MAX,
     LIST_OF_SECTIONS(struct policy_way, way_fields)},
    {"placed", FIELD_LIST, AT(placed), .most = POLICY_OBJECT_LIMIT, NAMES},
    {"placed_share", FIELD_REAL, AT(placed_share), .fallback = "1", .most = 1},
    {"directory", FIELD_LIST, AT(directory), .most = POLICY_ROUTER_LIMIT,
     LIST_OF_SECTIONS(struct policy_holder, holder_fields)},
    {"partitions", FIELD_LIST, AT(partitions), .most = POLICY_PREFIX_LIMIT,
     LIST_OF_SECTIONS(struct policy_partitions, partitions_fields)},
    {"embedding", FIELD_SECTION, AT(embedding), .fields = policy_embedding_fields},
    {"binding", FIELD_SECTION, AT(binding), .fields = binding_fields},
    {0},
};

/* A later version may have keys that this one would call unknown, so it is asked first. */
static bool check_version(const struct node *root, struct error *error)
{
    const struct node *node = node_member(root, "version");
    uint64_t version;
    if (!node || node->kind != NODE_TEXT || !parse_count(node->text, &version, error) ||
        version <= POLICY_VERSION)
        return true;
    error_set(error, ERROR_INPUT, "this release reads policies up to version %d, not %lu",
              POLICY_VERSION, version);
    return node_blame(root, "version", error);
}

bool policy_bind(const struct node *root, struct policy *policy, struct arena *arena,
                 struct error *error)
{
    *policy = (struct policy){.strategy = STRATEGY_UNCHOSEN};
    return check_version(root, error) && schema_bind(policy_fields, root, policy, arena, error);
}

static json_t *write_value(const struct field *field, const void *value);

static bool is_empty(const struct field *field, const void *value)
{
    if (field->required || field->fallback)
        return false;
    switch (field->type) {
    case FIELD_COUNT:
    case FIELD_SIZE:
    case FIELD_DURATION:
        return !*(const uint64_t *)value;
    case FIELD_TEXT:
        return !*(const char *const *)value;
    case FIELD_CHOICE:
        return *(const int *)value < !field->optional;
    case FIELD_LIST:
        return !((const struct list *)value)->count;
    case FIELD_BOOL:
        return !*(const bool *)value;
    case FIELD_SECTION:
        for (const struct field *inner = field->fields; !field_is_end(inner); inner++)
            if (!is_empty(inner, (const char *)value + inner->offset))
                return false;
        return true;
    default:
        return field->type == FIELD_ORIGIN;
    }
}

static json_t *write_section(const struct field *fields, const void *section)
{
    json_t *object = json_object();
    for (const struct field *field = fields; object && !field_is_end(field); field++) {
        const void *value = (const char *)section + field->offset;
        if (!is_empty(field, value) &&
            json_object_set_new(object, field->key, write_value(field, value)) != 0) {
            json_decref(object);
            return NULL;
        }
    }
    return object;
}

static json_t *write_list(const struct field *field, const struct list *list)
{
    json_t *array = json_array();
    for (size_t i = 0; array && i < list->count; i++) {
        const void *item = (const char *)list->items + i * field->item_size;
        if (json_array_append_new(array, write_value(field->item, item)) != 0) {
            json_decref(array);
            return NULL;
        }
    }
    return array;
}

static json_t *write_name(struct name name)
{
    char uri[NAME_URI_ROOM];
    return json_string_nocheck(name_to_uri(name, uri));
}

static json_t *write_value(const struct field *field, const void *value)
{
    switch (field->type) {
    case FIELD_SECTION:
        return write_section(field->fields, value);
    case FIELD_LIST:
        return write_list(field, value);
    case FIELD_PARSED: /* the rows parse nothing but names */
        return write_name(*(const struct name *)value);
    case FIELD_TEXT:
        return json_string(*(const char *const *)value);
    case FIELD_CHOICE:
        return json_string(field_choice(field, (size_t) * (const int *)value));
    case FIELD_BOOL:
        return json_boolean(*(const bool *)value);
    case FIELD_REAL:
        return json_real(*(const double *)value);
    case FIELD_DURATION:
        return json_sprintf("%lums", *(const uint64_t *)value / MILLISECOND);
    default:
        return json_integer((json_int_t) * (const uint64_t *)value);
    }
}

json_t *policy_to_json(const struct policy *policy)
{
    return write_section(policy_fields, policy);
}
