#include "control/planners/deploy/saved.h"

#include "control/planners/files/saved_plan.h"
#include "control/topology/link_values.h"

#define MEGABIT 1e6
#define MBPS_LIMIT (TRAFFIC_RATE_LIMIT / MEGABIT)

struct saved_router {
    const struct node *origin;
    const char *node;
    uint64_t bytes;
    bool clients;
    struct list links; /* texts: the neighbours */
};

/* A link's load, a flow, or with no `to` a population. */
struct saved_amount {
    const struct node *origin;
    const char *from, *to;
    double amount;
};

// clang-format off
#define NODE(key, in, member) {key, FIELD_TEXT, offsetof(struct in, member), .required = true}
#define AMOUNT(key) \
    {key, FIELD_REAL, offsetof(struct saved_amount, amount), .required = true, .most = 1e15}
#define ROWS_OF(in, ...) \
    LIST_OF_SECTIONS(struct in, ((const struct field[]){ORIGIN_FIELD(struct in), __VA_ARGS__, {0}}))
// clang-format on
#define ENDS NODE("from", saved_amount, from), NODE("to", saved_amount, to)

static const struct field traffic_fields[] = {
    ORIGIN_FIELD(struct saved_traffic),
    {"total_mbps", FIELD_REAL, offsetof(struct saved_traffic, total_mbps), .required = true,
     .least = 1e-12, .most = MBPS_LIMIT},
    {"populations", FIELD_LIST, offsetof(struct saved_traffic, populations),
     ROWS_OF(saved_amount, NODE("node", saved_amount, from), AMOUNT("population"))},
    {"flows", FIELD_LIST, offsetof(struct saved_traffic, flows),
     ROWS_OF(saved_amount, ENDS, AMOUNT("mbps"))},
    {0},
};

#define AT(member) offsetof(struct saved_deployment, member)
static const struct field fields[] = {
    ORIGIN_FIELD(struct saved_deployment),
    {"topology", FIELD_TEXT, .offset = AT(topology)},
    {"delay", FIELD_DURATION, AT(delay), .fallback = "1ms", .most = LINK_DELAY_LIMIT},
    {"routes", FIELD_CHOICE, AT(routes), .choices = route_rule_names},
    {"catalogue", FIELD_SECTION, AT(catalogue),
     .fields = (const struct field[]){CATALOGUE_FIELDS(0), {0}}},
    {"routers", FIELD_LIST, AT(routers), .required = true,
     ROWS_OF(saved_router, NODE("node", saved_router, node),
             {"bytes", FIELD_SIZE, offsetof(struct saved_router, bytes), .required = true,
              .least = 1, .most = 0x1p60},
             {"clients", FIELD_BOOL, .offset = offsetof(struct saved_router, clients)},
             {"links", FIELD_LIST, offsetof(struct saved_router, links), LIST_OF_TEXTS})},
    {"links", FIELD_LIST, AT(links), .required = true,
     ROWS_OF(saved_amount, ENDS, AMOUNT("deployed_mbps"))},
    {"traffic", FIELD_SECTION, AT(traffic), .required = true, .fields = traffic_fields},
    {0},
};

bool deployment_read(const char *path, struct saved_deployment *plan, struct arena *arena,
                     struct error *error)
{
    static const struct saved_format format = {DEPLOYMENT_FORMAT, "cairn plan deploy",
                                               DEPLOYMENT_VERSION, fields};
    *plan = (struct saved_deployment){0};
    return saved_plan_read(path, &format, plan, arena, error);
}

uint64_t deployment_smallest(const struct saved_deployment *plan)
{
    const struct saved_router *routers = plan->routers.items;
    uint64_t smallest = plan->routers.count ? UINT64_MAX : 0;
    for (size_t i = 0; i < plan->routers.count; i++)
        smallest = MIN(smallest, routers[i].bytes);
    return smallest;
}

static bool find_link(const struct topology *topology, const char *from, const char *to,
                      uint32_t *link, struct error *error)
{
    uint32_t a, b;
    return topology_find(topology, from, &a, error) && topology_find(topology, to, &b, error) &&
           ((*link = topology_link_between(topology, a, b)) != TOPOLOGY_NONE ||
            fail_input(error, "no link of %s joins '%.100s' and '%.100s'", topology->source, from,
                       to));
}

static bool bind_router(const struct saved_router *router, const struct topology *topology,
                        struct router_binding *bindings, struct arena *arena, struct error *error)
{
    uint32_t node;
    if (!topology_find(topology, router->node, &node, error))
        return false;
    struct router_binding *binding = &bindings[node];
    if (binding->bytes)
        return fail_input(error, "'%.100s' is given twice", router->node);
    *binding = (struct router_binding){router->bytes, router->clients, NULL,
                                       (uint32_t)router->links.count};
    if (!ARRAY_IN(arena, binding->links, binding->link_count, error))
        return false;
    for (uint32_t i = 0; i < binding->link_count; i++)
        if (!find_link(topology, router->node, ((const char **)router->links.items)[i],
                       &binding->links[i], error))
            return false;
    return true;
}

struct router_binding *deployment_bindings(const struct saved_deployment *plan,
                                           const struct topology *topology, struct arena *arena,
                                           struct error *error)
{
    const struct saved_router *routers = plan->routers.items;
    struct router_binding *bindings;
    if (!ARRAY_IN(arena, bindings, topology->node_count, error))
        return NULL;
    for (size_t i = 0; i < plan->routers.count; i++) {
        if (!bind_router(&routers[i], topology, bindings, arena, error)) {
            node_blame(routers[i].origin, NULL, error);
            return NULL;
        }
    }
    return bindings;
}

double *deployment_loads(const struct saved_deployment *plan, const struct topology *topology,
                         struct arena *arena, struct error *error)
{
    const struct saved_amount *links = plan->links.items;
    double *loads;
    if (plan->links.count != topology->link_count) {
        error_set(error, ERROR_INPUT, "the plan is for a map of %zu links, and %s has %u",
                  plan->links.count, topology->source, topology->link_count);
        node_blame(plan->origin, "links", error);
        return NULL;
    }
    if (!ARRAY_IN(arena, loads, topology->link_count, error))
        return NULL;
    for (size_t i = 0; i < plan->links.count; i++) {
        uint32_t link;
        if (!find_link(topology, links[i].from, links[i].to, &link, error)) {
            node_blame(links[i].origin, NULL, error);
            return NULL;
        }
        loads[link] = links[i].amount * MEGABIT;
    }
    return loads;
}

static bool add_flow(const struct saved_amount *flow, const struct topology *topology,
                     struct traffic_matrix *traffic, struct error *error)
{
    uint32_t from, to;
    if (!topology_find(topology, flow->from, &from, error) ||
        !topology_find(topology, flow->to, &to, error))
        return false;
    if (from == to || topology->nodes[from].component != topology->nodes[to].component)
        return fail_input(error, "no links join '%.100s' and '%.100s'", flow->from, flow->to);
    traffic->rates[(size_t)from * traffic->nodes + to] += flow->amount * MEGABIT;
    traffic->total += flow->amount * MEGABIT;
    return true;
}

bool deployment_traffic(const struct saved_deployment *plan, const struct topology *topology,
                        struct traffic_matrix *traffic, struct arena *arena, struct error *error)
{
    const struct saved_traffic *saved = &plan->traffic;
    const struct saved_amount *flows = saved->flows.items, *rows = saved->populations.items;
    double *people;
    if (!traffic_create(traffic, topology, arena, error) ||
        !ARRAY_IN(arena, people, topology->node_count, error))
        return false;
    for (size_t i = 0; i < saved->flows.count; i++)
        if (!add_flow(&flows[i], topology, traffic, error))
            return node_blame(flows[i].origin, NULL, error);
    if (traffic->total > 0)
        return true;
    for (size_t i = 0; i < saved->populations.count; i++) {
        uint32_t node;
        if (!topology_find(topology, rows[i].from, &node, error))
            return node_blame(rows[i].origin, NULL, error);
        people[node] = rows[i].amount;
    }
    return traffic_by_gravity(traffic, topology, people, saved->total_mbps * MEGABIT, error) ||
           node_blame(plan->origin, "traffic", error);
}
