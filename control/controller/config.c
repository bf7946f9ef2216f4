#include "control/controller/config.h"

#include <stdio.h>

#include "common/array.h"
#include "common/log.h"
#include "common/metrics/server.h"
#include "common/random.h"
#include "control/controller/round/round.h"
#include "control/planners/deploy/saved.h"
#include "control/planners/problem.h"
#include "control/topology/describe.h"
#include "control/topology/link_values.h"
#include "strategies/policy/layers.h"
#include "strategies/policy/registrations.h"

#define DEFAULT_INTERVAL (30 * SECOND)
#define NODE_MARK "{node}"

// clang-format off
#define AT(member) offsetof(struct controller_config, member)
#define CHOICE(key, member, names, help) \
    {key, FIELD_CHOICE, AT(strategy.member), help, .optional = true, .name_at = (names)}
// clang-format on

static const struct field alias_fields[] = {
    ORIGIN_FIELD(struct face_alias),
    {"to", FIELD_TEXT, offsetof(struct face_alias, to), "a neighbour", .required = true},
    {"face", FIELD_TEXT, offsetof(struct face_alias, face), "the face that leads to it",
     .required = true},
    {0},
};

#define ROUTER(member) offsetof(struct router_entry, member)
static const struct field router_fields[] = {
    ORIGIN_FIELD(struct router_entry),
    {"node", FIELD_TEXT, ROUTER(node), "its name in the topology", .required = true},
    {"socket", FIELD_PATH, ROUTER(socket), .help = "its management socket, on this host"},
    {"address", FIELD_PARSED, ROUTER(address), "or its management.listen",
     .parse = host_port_parse},
    {"faces", FIELD_LIST, ROUTER(faces), "those not named after their neighbour",
     LIST_OF_SECTIONS(struct face_alias, alias_fields)},
    {0},
};

#define SERVER(member) offsetof(struct origin_entry, member)
static const struct field origin_fields[] = {
    ORIGIN_FIELD(struct origin_entry),
    {"prefix", FIELD_PARSED, SERVER(prefix), "the names that it serves", .required = true,
     .parse = name_parse},
    {"node", FIELD_TEXT, SERVER(node), "the router that it hangs off", .required = true},
    {"face", FIELD_TEXT, SERVER(face), .help = "that router's face to it"},
    {"delay", FIELD_DURATION, SERVER(delay), "of its link", .most = LINK_DELAY_LIMIT},
    {0},
};

#define REGISTRATIONS(member) offsetof(struct registration_limits, member)
static const struct field registration_fields[] = {
    ORIGIN_FIELD(struct registration_limits),
    {"allow", FIELD_LIST, REGISTRATIONS(allow), "route those at or under these prefixes",
     .most = REGISTRATION_LIST_LIMIT,
     LIST_OF(struct name, .type = FIELD_PARSED, .parse = name_parse)},
    {"per_router", FIELD_COUNT, REGISTRATIONS(per_router), "the most from one router", "64",
     .least = 1, .most = REGISTRATION_LIST_LIMIT},
    {"limit", FIELD_COUNT, REGISTRATIONS(limit), "the most from all routers", "512", .least = 1,
     .most = PROBLEM_ORIGIN_LIMIT},
    {0},
};

#define MANAGEMENT(member) offsetof(struct controller_management, member)
static const struct field management_fields[] = {
    ORIGIN_FIELD(struct controller_management),
    {"socket", FIELD_PATH, MANAGEMENT(socket), .help = "the controller's own, for `cairn policy`"},
    {"group", FIELD_TEXT, MANAGEMENT(group), .help = "who else may open it"},
    {"tls_file", FIELD_PATH, MANAGEMENT(tls_file),
     .help = "the controller's file from `cairn control keys`"},
    {"metrics", FIELD_PARSED, MANAGEMENT(metrics), "HOST:PORT to serve Prometheus on",
     .parse = metrics_parse_address},
    {"metrics_allow", FIELD_LIST, MANAGEMENT(metrics_allow), "the only subnets that may read them",
     .most = ALLOW_LIST_LIMIT,
     LIST_OF(struct allowed_subnet, .type = FIELD_PARSED, .parse = allowed_subnet_parse)},
    {0},
};

const struct field controller_fields[] = {
    ORIGIN_FIELD(struct controller_config),
    {"version", FIELD_COUNT, AT(version), "of this file's format", "1", .least = 1,
     .most = CONTROLLER_FILE_VERSION},
    {"topology", FIELD_TEXT, AT(topology), "a map or a generator; see 'cairn topology --help'",
     .required = true},
    {"delay", FIELD_DURATION, AT(delay), "of links with no delay or coordinates in the map", "1ms",
     .most = LINK_DELAY_LIMIT},
    {"sockets", FIELD_PATH, AT(sockets),
     .help = "the routers' management sockets, with " NODE_MARK " for each one's id"},
    {"routers", FIELD_LIST, AT(routers), "those that `sockets` does not find",
     LIST_OF_SECTIONS(struct router_entry, router_fields)},
    {"origins", FIELD_LIST, AT(origins), "the prefixes to route, and where they are served",
     .most = PROBLEM_ORIGIN_LIMIT, LIST_OF_SECTIONS(struct origin_entry, origin_fields)},
    {"registrations", FIELD_SECTION, AT(registrations), "the prefixes that applications register",
     .fields = registration_fields},
    CHOICE("strategy", preset, preset_name_at, "for all routers; else each keeps its own"),
    CHOICE("admission", admission, admission_name_at, "in place of the strategy's"),
    CHOICE("search", search, search_name_at, "in place of the strategy's"),
    CHOICE("eviction", eviction, eviction_name_at, "in place of the strategy's"),
    {"plan", FIELD_PATH, AT(plan),
     .help = "or the JSON of 'cairn plan deploy', to bind each cache"},
    LOOP_FIELDS(AT(loop), "between rounds; else 30s"),
    {"seed", FIELD_COUNT, AT(seed), "of the hash that gives a name its partition", "1",
     .most = POLICY_NUMBER_LIMIT},
    {"heartbeat", FIELD_DURATION, AT(heartbeat), "between questions to each router", "250ms",
     .least = 10 * MILLISECOND, .most = 60 * SECOND},
    {"dead_after", FIELD_DURATION, AT(dead_after),
     "of silence, after which routes avoid a router or a link", "2s", .least = 100 * MILLISECOND,
     .most = 3600 * SECOND},
    {"state_dir", FIELD_PATH, AT(state_dir), .help = "where decisions are saved"},
    {"management", FIELD_SECTION, AT(management), "sockets and keys", .fields = management_fields},
    {0},
};

static bool check_aliases(const struct topology *topology, uint32_t node, struct list aliases,
                          struct error *error)
{
    for (size_t i = 0; i < aliases.count; i++) {
        struct face_alias *alias = (struct face_alias *)aliases.items + i;
        if (!topology_find(topology, alias->to, &alias->node, error) ||
            (topology_link_between(topology, node, alias->node) == TOPOLOGY_NONE &&
             !fail_input(error, "no link joins '%.100s' and '%.100s'", topology->nodes[node].id,
                         alias->to)))
            return node_blame(alias->origin, "to", error);
    }
    return true;
}

static bool place_listed(struct controller_config *config, struct error *error)
{
    const struct topology *topology = config->network.topology;
    for (size_t i = 0; i < config->routers.count; i++) {
        const struct router_entry *entry = (const struct router_entry *)config->routers.items + i;
        uint32_t node;
        if (!topology_find(topology, entry->node, &node, error) ||
            (config->by_node[node].node &&
             !fail_input(error, "'%.100s' is listed twice", entry->node)))
            return node_blame(entry->origin, "node", error);
        if (entry->socket && entry->address.text)
            return fail_at(entry->origin, "address", error,
                           "cannot go with `socket`; give one of them");
        if (!check_aliases(topology, node, entry->faces, error))
            return false;
        config->by_node[node] = *entry;
    }
    return true;
}

static bool find_socket(struct controller_config *config, struct router_entry *entry,
                        struct error *error)
{
    if (!config->sockets)
        return fail_at(config->origin, "routers", error,
                       "'%.100s' has no socket or address; list it here, or give `sockets`",
                       entry->node);
    const char *mark = strstr(config->sockets, NODE_MARK);
    if (!mark)
        return fail_at(config->origin, "sockets", error, "it must have %s in it, as in ./%s.sock",
                       NODE_MARK, NODE_MARK);
    size_t room = strlen(config->sockets) + strlen(entry->node);
    char *path = allocated(arena_alloc(&config->arena, room), error);
    if (path)
        snprintf(path, room, "%.*s%s%s", (int)(mark - config->sockets), config->sockets,
                 entry->node, mark + strlen(NODE_MARK));
    return (entry->socket = path);
}

/* Two nodes with one router behind them would overwrite each other's policy without end. */
static bool place_routers(struct controller_config *config, struct dictionary *seen,
                          struct error *error)
{
    const struct topology *topology = config->network.topology;
    config->by_node = allocated(
        arena_alloc(&config->arena, topology->node_count * sizeof *config->by_node), error);
    if (!config->by_node || !place_listed(config, error))
        return false;
    for (uint32_t node = 0; node < topology->node_count; node++) {
        struct router_entry *entry = &config->by_node[node];
        entry->node = topology->nodes[node].id;
        if (!entry->socket && !entry->address.text && !find_socket(config, entry, error))
            return false;
        const char *place = entry->socket ? entry->socket : entry->address.text;
        uint32_t first = dictionary_add(seen, place);
        if (first == DICTIONARY_ABSENT)
            return fail_memory(error);
        if (first != node)
            return fail_at(entry->origin ? entry->origin : config->origin, NULL, error,
                           "'%.100s' and '%.100s' are both at %s", topology->nodes[first].id,
                           entry->node, place);
    }
    return true;
}

static bool is_same_origin(const struct network_origin *a, const struct network_origin *b)
{
    if (a->node != b->node)
        return false;
    return a->face && b->face ? strcmp(a->face, b->face) == 0 : a->face == b->face;
}

/* Adds all the origins of one prefix to the network's. */
static bool place_prefix(struct controller_config *config, struct name prefix,
                         struct network_origin *origins, struct error *error)
{
    const struct origin_entry *entries = config->origins.items;
    uint32_t first = config->network.origin_count;
    for (const struct origin_entry *entry = entries; entry < entries + config->origins.count;
         entry++) {
        if (!name_equal(entry->prefix, prefix))
            continue;
        struct network_origin *origin = &origins[config->network.origin_count++];
        *origin =
            (struct network_origin){.prefix = prefix, .face = entry->face, .delay = entry->delay};
        if (!topology_find(config->network.topology, entry->node, &origin->node, error))
            return node_blame(entry->origin, "node", error);
        for (const struct network_origin *other = origins + first; other < origin; other++)
            if (is_same_origin(other, origin))
                return fail_at(
                    entry->origin, "prefix", error,
                    "it has this origin already; another needs its own `node` or `face`");
    }
    return true;
}

static bool has_origin(const struct controller_config *config, struct name prefix)
{
    const struct name *longest =
        name_longest_prefix(prefix, config->prefixes.items, config->prefixes.count);
    return longest && longest->size == prefix.size;
}

static bool place_origins(struct controller_config *config, struct error *error)
{
    const struct origin_entry *entries = config->origins.items;
    size_t count = config->origins.count;
    struct network_origin *origins;
    struct name *prefixes;
    if (!ARRAY_IN(&config->arena, origins, count, error) ||
        !ARRAY_IN(&config->arena, prefixes, count, error))
        return false;
    config->network.origins = origins;
    config->prefixes.items = prefixes;
    for (size_t i = 0; i < count; i++) {
        if (has_origin(config, entries[i].prefix))
            continue;
        prefixes[config->prefixes.count++] = entries[i].prefix;
        if (!place_prefix(config, entries[i].prefix, origins, error))
            return false;
    }
    return true;
}

static bool check_allowed(const struct controller_config *config, struct name prefix,
                          struct error *error)
{
    char uri[NAME_URI_ROOM];
    name_to_uri(prefix, uri);
    if (name_is_scoped(prefix))
        return fail_input(error, "%.100s cannot be routed, since such names go one hop at most",
                          uri);
    if (strlen(uri) > REGISTRATION_URI_LIMIT)
        return fail_input(error, "%.100s... is over the limit of %d characters", uri,
                          REGISTRATION_URI_LIMIT);
    if (has_origin(config, prefix))
        return fail_input(error,
                          "%.100s is under `origins`, which no registration overrides; give it "
                          "an origin without `face` at each router that may serve it",
                          uri);
    return true;
}

static bool check_registrations(const struct controller_config *config, struct error *error)
{
    const struct registration_limits *limits = &config->registrations;
    if (!limits->allow.count) {
        const char *key = node_member(limits->origin, "limit") ? "limit" : "per_router";
        return !node_member(limits->origin, key) ||
               fail_at(limits->origin, key, error, "it has no use without a prefix in `allow`");
    }
    for (size_t i = 0; i < limits->allow.count; i++)
        if (!check_allowed(config, ((const struct name *)limits->allow.items)[i], error))
            return node_blame(limits->origin, "allow", error);
    if (node_member(limits->origin, "per_router") && limits->per_router > limits->limit)
        return fail_at(limits->origin, "per_router", error, "it must not be above `limit`, %lu",
                       limits->limit);
    return limits->limit + config->origins.count <= PROBLEM_ORIGIN_LIMIT ||
           fail_at(limits->origin, "limit", error,
                   "%lu and the file's %zu origins are more than %s together", limits->limit,
                   config->origins.count, format_count(PROBLEM_ORIGIN_LIMIT).text);
}

static bool check_something_is_routed(const struct controller_config *config, struct error *error)
{
    if (config->origins.count || config->registrations.allow.count)
        return true;
    return fail_at(config->origin, "origins", error,
                   "%s, unless `registrations.allow` lists a prefix",
                   node_member(config->origin, "origins") ? "there must be at least one"
                                                          : "'origins' is missing; it is needed");
}

static bool load_topology(struct controller_config *config, struct error *error)
{
    const char *source = topology_is_generated(config->topology)
                             ? config->topology
                             : node_path(&config->arena, node_member(config->origin, "topology"));
    if (!source)
        return fail_memory(error);
    const struct topology *topology = topology_load(source, config->delay, error);
    if (!(config->network.topology = topology))
        return node_blame(config->origin, "topology", error);
    topology_log_notes(topology);
    if (topology->node_count <= DISTANCES_ROUTER_LIMIT)
        return true;
    return fail_at(
        config->origin, "topology", error, "it has %s routers; a controller takes at most %s",
        format_count(topology->node_count).text, format_count(DISTANCES_ROUTER_LIMIT).text);
}

static bool load_plan(struct controller_config *config, struct error *error)
{
    const struct strategy_choice *strategy = &config->strategy;
    if (strategy->preset >= 0 || strategy->admission >= 0 || strategy->search >= 0)
        return fail_at(
            config->origin, "plan", error,
            "it says what each cache keeps; leave out `strategy`, `admission` and `search`");
    struct topology *topology = (struct topology *)config->network.topology;
    struct arena scratch = {0};
    struct saved_deployment plan;
    bool good =
        deployment_read(config->plan, &plan, &scratch, error) &&
        deployment_loads(&plan, topology, &scratch, error) &&
        (config->network.bindings = deployment_bindings(&plan, topology, &config->arena, error));
    if (good)
        deploy_apply_routes(topology, plan.routes, config->delay);
    arena_free(&scratch);
    return good || node_blame(config->origin, "plan", error);
}

static uint64_t hash_text(const char *text, uint64_t hash)
{
    return name_hash((struct name){(const uint8_t *)text, strlen(text)}, hash);
}

static uint64_t hash_nodes(const struct node *node, uint64_t hash)
{
    for (; node; node = node->next) {
        hash = hash_text(node->key ? node->key : "", hash);
        if (node->kind != NODE_NULL)
            hash = node->kind == NODE_TEXT ? hash_text(node->text, hash)
                                           : hash_nodes(node->first, hash);
    }
    return hash;
}

static uint64_t hash_links(const struct topology *topology, uint64_t hash)
{
    for (const struct topology_link *link = topology->links;
         link < topology->links + topology->link_count; link++)
        hash = random_mix(random_mix(hash + ((uint64_t)link->ends[0] << 32 | link->ends[1])) +
                          link->delay);
    return hash;
}

static void warn_of_eviction(const struct controller_config *config)
{
    struct layers layers = layers_of(LAYER_POLICY, &config->strategy);
    struct error warning;
    if (!layers_warn(&layers, &warning))
        return;
    node_blame(config->origin, "eviction", &warning);
    log_note("%s", warning.text);
}

bool controller_config_open(struct controller_config *config, const char *path, struct error *error)
{
    *config = (struct controller_config){.strategy = STRATEGY_UNCHOSEN, .path = path};
    const struct node *root = document_read(&config->arena, path, error);
    if (!root || !schema_bind(controller_fields, root, config, &config->arena, error))
        return false;
    const struct controller_management *management = &config->management;
    if (!check_something_is_routed(config, error) ||
        !metrics_check_allow(&management->metrics, &management->metrics_allow, management->origin,
                             error))
        return false;
    struct loop_settings *loop = &config->loop;
    loop->interval = loop->interval ? loop->interval : DEFAULT_INTERVAL;
    if (config->heartbeat > config->dead_after)
        return fail_at(root, "heartbeat", error, "it must not be above dead_after, %s",
                       format_duration(config->dead_after).text);
    if (!round_check_strategy(&config->strategy, error))
        return node_blame(root, config->strategy.admission >= 0 ? "admission" : "search", error);
    if (loop->objective == OBJECTIVE_LATENCY && node_member(root, "origin_weight"))
        return fail_at(
            root, "origin_weight", error,
            "it has no effect with `objective: latency`; give each origin its `delay` instead");
    if (node_member(root, "objective") && !round_is_auto(&config->strategy))
        return fail_at(root, "objective", error, "it has no effect without `strategy: auto`");
    warn_of_eviction(config);
    struct dictionary seen = {0};
    bool good = load_topology(config, error) && place_routers(config, &seen, error) &&
                place_origins(config, error) && check_registrations(config, error) &&
                (!config->plan || load_plan(config, error));
    dictionary_free(&seen);
    if (good)
        config->hash = hash_links(config->network.topology, hash_nodes(root, 0));
    const char *key;
    return good && (embedder_check(&loop->greedy, config->network.topology, &key, error) ||
                    node_blame(root, key, error));
}

void controller_config_close(struct controller_config *config)
{
    topology_free((struct topology *)config->network.topology);
    arena_free(&config->arena);
}

bool controller_config_has_addresses(const struct controller_config *config)
{
    for (uint32_t node = 0; node < config->network.topology->node_count; node++)
        if (config->by_node[node].address.text)
            return true;
    return false;
}

bool controller_config_allows(const struct controller_config *config, struct name prefix)
{
    const struct list *allow = &config->registrations.allow;
    const struct name *entry = name_longest_prefix(prefix, allow->items, allow->count);
    if (!entry || name_is_scoped(prefix))
        return false;
    const struct name *origin =
        name_longest_prefix(prefix, config->prefixes.items, config->prefixes.count);
    return !origin || origin->size < entry->size;
}
