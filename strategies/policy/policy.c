#include "strategies/policy/policy.h"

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
    CHOICE("eviction", eviction, eviction_name_at),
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
    {"spread", FIELD_LIST, AT(spread), .most = POLICY_OBJECT_LIMIT, NAMES},
    {"embedding", FIELD_SECTION, AT(embedding), .fields = policy_embedding_fields},
    {"binding", FIELD_SECTION, AT(binding), .fields = binding_fields},
    {0},
};

const struct field policy_section = {.type = FIELD_SECTION, .fields = policy_fields};

bool policy_check_version(const struct node *root, const char *what, int latest,
                          struct error *error)
{
    const struct node *node = node_member(root, "version");
    uint64_t version;
    if (!node || node->kind != NODE_TEXT || !parse_count(node->text, &version, error) ||
        version <= (uint64_t)latest)
        return true;
    error_set(error, ERROR_INPUT, "this release reads %s up to version %d, not %lu", what, latest,
              version);
    return node_blame(root, "version", error);
}

bool policy_bind(const struct node *root, struct policy *policy, struct arena *arena,
                 struct error *error)
{
    *policy = (struct policy){.strategy = STRATEGY_UNCHOSEN};
    return policy_check_version(root, "policies", POLICY_VERSION, error) &&
           schema_bind(policy_fields, root, policy, arena, error);
}
