#include "control/controller/round/decision.h"

#include <stdarg.h>
#include <stdlib.h>

#include "common/sort.h"
#include "control/controller/round/protection.h"
#include "strategies/policy/compiled_policy.h"

#define SPARE 1.1 /* on the placed share, since sizes are estimates */

struct making {
    struct decision *decision;
    const struct network *network;
    const struct problem *problem;
    struct name *names; /* by object, copied when first needed */
    uint32_t *places;   /* by holder */
    struct error *error;
};

#define IN_DECISION(making, count, type)                                                    \
    ((type *)allocated(arena_alloc(&(making)->decision->arena, (count) * sizeof(type) + 1), \
                       (making)->error))

static bool name_of(struct making *making, uint32_t object, struct name *name)
{
    const struct problem_object *given = &making->problem->objects[object];
    struct name *copy = &making->names[object];
    if (!copy->bytes)
        *copy = (struct name){
            (uint8_t *)arena_copy(&making->decision->arena, given->name, given->name_size),
            given->name_size};
    *name = *copy;
    return copy->bytes || fail_memory(making->error);
}

static bool add_placed(struct making *making, uint32_t router, struct policy *policy)
{
    const struct plan_router *planned = &making->decision->plan.routers[router];
    struct name *names = IN_DECISION(making, planned->placed_count, struct name);
    for (uint32_t i = 0; names && i < planned->placed_count; i++)
        if (!name_of(making, planned->placed[i].object, &names[i]))
            return false;
    policy->placed = (struct list){names, planned->placed_count};
    /* Twentieths keep the share steady. */
    uint64_t capacity = making->problem->capacities[router];
    if (planned->placed_size && planned->placed_size < capacity)
        policy->placed_share = MIN(
            __builtin_ceil((double)planned->placed_size / (double)capacity * (20 * SPARE)) / 20, 1);
    return names;
}

static bool add_directory(struct making *making, const struct plan_router *planned,
                          struct policy *policy)
{
    uint32_t *places = making->places, routers = making->decision->router_count, count = 0;
    memset(places, 0, routers * sizeof *places);
    for (uint32_t i = 0; i < planned->directory_count; i++)
        count += !places[planned->directory[i].holder]++;
    struct policy_holder *holders = IN_DECISION(making, count, struct policy_holder);
    struct name *names = IN_DECISION(making, planned->directory_count, struct name);
    if (!holders || !names)
        return false;
    policy->directory = (struct list){holders, count};
    for (uint32_t holder = 0, place = 0; holder < routers; holder++) {
        if (!places[holder])
            continue;
        holders[place] = (struct policy_holder){network_id(holder), {names, 0}};
        names += places[holder];
        places[holder] = place++;
    }
    for (uint32_t i = 0; i < planned->directory_count; i++) {
        struct list *list = &holders[places[planned->directory[i].holder]].objects;
        if (!name_of(making, planned->directory[i].object,
                     (struct name *)list->items + list->count++))
            return false;
    }
    return true;
}

static bool fill_row(struct making *making, const struct plan_hashing *hashing, uint32_t router,
                     struct policy_partitions *row)
{
    uint32_t count = hashing->partition_count, owned = 0;
    for (uint32_t part = 0; part < count; part++)
        owned += hashing->set_of_partition[part] == hashing->set_of_router[router];
    uint64_t *caches = IN_DECISION(making, count + owned, uint64_t);
    if (!caches)
        return false;
    uint64_t *own = caches + count;
    *row = (struct policy_partitions){.caches = {caches, count}, .own = {own, owned}};
    for (uint32_t part = 0; part < count; part++) {
        uint32_t cache = plan_cache_of(hashing, router, part);
        caches[part] = cache == PLAN_NONE ? 0 : network_id(cache);
        if (hashing->set_of_partition[part] == hashing->set_of_router[router])
            *own++ = part;
    }
    return true;
}

/* A prefix that the plan hashes. */
struct hashed_prefix {
    struct name prefix;
    const struct plan_hashing *hashing;
    uint32_t first; /* the first in the list that has the same hashing */
};

static bool list_hashed(struct making *making, struct hashed_prefix *list, uint32_t *count)
{
    for (uint32_t i = 0; i < making->network->origin_count; i++) {
        struct hashed_prefix row = {.prefix = making->network->origins[i].prefix,
                                    .hashing = plan_hashing_of_origin(
                                        &making->decision->plan, &making->problem->origins[i])};
        if (!row.hashing)
            continue;
        row.prefix.bytes =
            (uint8_t *)arena_copy(&making->decision->arena, row.prefix.bytes, row.prefix.size);
        if (!row.prefix.bytes)
            return fail_memory(making->error);
        while (row.first < *count && list[row.first].hashing != row.hashing)
            row.first++;
        list[(*count)++] = row;
    }
    return true;
}

/* At each router, the prefixes of one egress share their arrays. */
static bool add_partitions(struct making *making)
{
    struct decision *decision = making->decision;
    struct hashed_prefix *list =
        IN_DECISION(making, making->network->origin_count, struct hashed_prefix);
    uint32_t count = 0;
    if (!list || !list_hashed(making, list, &count))
        return false;
    for (uint32_t router = 0; router < decision->router_count; router++) {
        struct policy_partitions *rows = IN_DECISION(making, count, struct policy_partitions);
        if (!rows)
            return false;
        decision->policies[router].partitions = (struct list){rows, count};
        for (uint32_t i = 0; i < count; i++) {
            if (list[i].first < i)
                rows[i] = rows[list[i].first];
            else if (!fill_row(making, list[i].hashing, router, &rows[i]))
                return false;
            rows[i].prefix = list[i].prefix;
        }
    }
    return true;
}

/* A spread object has a row of partitions, one for each piece, with its name as the prefix. */
static bool add_pieces(struct making *making, uint32_t router, struct policy *policy)
{
    const struct plan *plan = &making->decision->plan;
    struct policy_partitions *rows =
        IN_DECISION(making, plan->spread_count, struct policy_partitions);
    policy->partitions = (struct list){rows, plan->spread_count};
    for (uint32_t i = 0; rows && i < plan->spread_count; i++) {
        const struct plan_spread *spread = &plan->spreads[i];
        size_t count = spread->piece_count, first = router * count, owned = 0;
        for (size_t piece = 0; piece < count; piece++)
            owned += spread->held[first + piece];
        uint64_t *caches = IN_DECISION(making, count + owned, uint64_t);
        if (!caches)
            return false;
        uint64_t *own = caches + count;
        rows[i] = (struct policy_partitions){.caches = {caches, count}, .own = {own, owned}};
        if (!name_of(making, spread->object, &rows[i].prefix))
            return false;
        for (size_t piece = 0; piece < count; piece++) {
            uint32_t source = spread->source[first + piece];
            caches[piece] = source == PLAN_NONE ? 0 : network_id(source);
            if (spread->held[first + piece])
                *own++ = piece;
        }
    }
    return rows;
}

/* All routers get one list: the objects in pieces, and those protected where they are hashed. */
static bool list_spread(struct making *making, struct list *list)
{
    const struct plan *plan = &making->decision->plan;
    uint32_t count = plan->spread_count + plan->protected_count;
    struct name *names = IN_DECISION(making, count, struct name);
    if (!names)
        return false;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t object = i < plan->spread_count ? plan->spreads[i].object
                                                 : plan->protected[i - plan->spread_count];
        if (!name_of(making, object, &names[i]))
            return false;
    }
    *list = (struct list){names, count};
    return true;
}

static int compare_hashes(const void *left, const void *right)
{
    const struct object_size *a = left, *b = right;
    return COMPARE(a->hash, b->hash);
}

static bool list_sizes(struct making *making)
{
    struct decision *decision = making->decision;
    const struct problem *problem = making->problem;
    size_t count = 0;
    for (uint32_t i = 0; i < problem->object_count; i++)
        count += making->names[i].bytes != NULL;
    decision->sizes = IN_DECISION(making, count, struct object_size);
    if (!decision->sizes)
        return false;
    for (uint32_t i = 0; i < problem->object_count; i++)
        if (making->names[i].bytes)
            decision->sizes[decision->size_count++] =
                (struct object_size){name_hash(making->names[i], 0), problem->objects[i].size};
    qsort(decision->sizes, count, sizeof *decision->sizes, compare_hashes);
    return true;
}

static bool follow_plan(struct making *making)
{
    struct decision *decision = making->decision;
    const struct plan_router *routers = decision->plan.routers;
    struct list spread;
    if (!list_spread(making, &spread))
        return false;
    for (uint32_t router = 0; router < decision->router_count; router++) {
        struct policy *policy = &decision->policies[router];
        bool shared = plan_shares_directory(&decision->plan, router);
        policy->spread = spread;
        if (shared)
            policy->directory = policy[-1].directory;
        if (!add_placed(making, router, policy) ||
            (!shared && !add_directory(making, &routers[router], policy)) ||
            (decision->plan.spread_count && !add_pieces(making, router, policy)))
            return false;
    }
    if (decision->plan.hashing_count && !add_partitions(making))
        return false;
    return json_object_update_new(
               decision->details,
               json_pack("{ss so sI sO}", "planner", decision->plan.planner, "forecast",
                         plan_forecast_json(&decision->plan.forecast), "moved",
                         (json_int_t)decision->plan.moved, "figures", decision->plan.details)) ==
               0 ||
           fail_memory(making->error);
}

static bool solve(struct making *making, const struct method *method, uint64_t seed)
{
    struct plan *plan = &making->decision->plan;
    making->names = calloc(making->problem->object_count + 1UL, sizeof *making->names);
    making->places = calloc(making->decision->router_count + 1UL, sizeof *making->places);
    bool done =
        ((making->names && making->places) || fail_memory(making->error)) &&
        planner_solve(method->planner, making->problem, &method->settings, plan, making->error) &&
        protection_add(plan, making->problem, method->protected_share, seed, making->error) &&
        (!method->limits || plan_trim(plan, making->problem, *method->limits,
                                      &making->decision->trimmed, making->error)) &&
        follow_plan(making) && list_sizes(making) &&
        decision_explain(making->decision, making->error, "%s", plan->reason);
    free(making->names);
    free(making->places);
    return done;
}

struct decision *decision_make(const struct network *network, const struct problem *problem,
                               const struct method *method, uint64_t seed, struct error *error)
{
    struct decision *decision = decision_create(network->topology->node_count, error);
    if (!decision)
        return NULL;
    for (uint32_t router = 0; router < decision->router_count; router++)
        decision->policies[router].strategy = method->strategy;
    struct making making = {decision, network, problem, .error = error};
    if (!method->planner || solve(&making, method, seed))
        return decision;
    decision_free(decision);
    return NULL;
}

struct decision *decision_create(uint32_t router_count, struct error *error)
{
    struct decision *decision = allocated(calloc(1, sizeof *decision), error);
    if (!decision)
        return NULL;
    decision->router_count = router_count;
    decision->reason = "the routers decide by themselves what to keep";
    decision->details = json_object();
    decision->policies = arena_alloc(&decision->arena, router_count * sizeof(struct policy));
    if (!decision->details || !decision->policies) {
        decision_free(decision);
        return allocated(NULL, error);
    }
    for (uint32_t router = 0; router < router_count; router++)
        decision->policies[router] = (struct policy){
            .version = POLICY_VERSION, .strategy = STRATEGY_UNCHOSEN, .placed_share = 1};
    return decision;
}

void decision_free(struct decision *decision)
{
    if (!decision)
        return;
    plan_free(&decision->plan);
    json_decref(decision->details);
    arena_free(&decision->arena);
    free(decision);
}

bool decision_explain(struct decision *decision, struct error *error, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    const char *copy = arena_copy(&decision->arena, text, text_utf8_prefix(text, strlen(text)));
    if (copy)
        decision->reason = copy;
    return copy || fail_memory(error);
}

static bool same_numbers(struct list a, struct list b)
{
    return a.count == b.count &&
           (!a.count || memcmp(a.items, b.items, a.count * sizeof(uint64_t)) == 0);
}

static bool same_but_for_objects(const struct policy *a, const struct policy *b)
{
    if (memcmp(&a->strategy, &b->strategy, sizeof a->strategy) != 0 ||
        a->half_life != b->half_life || a->sample_one_in != b->sample_one_in ||
        a->partitions.count != b->partitions.count || !a->directory.count != !b->directory.count)
        return false;
    const struct policy_partitions *ours = a->partitions.items, *theirs = b->partitions.items;
    for (size_t i = 0; i < a->partitions.count; i++)
        if (!name_equal(ours[i].prefix, theirs[i].prefix) ||
            !same_numbers(ours[i].caches, theirs[i].caches) ||
            !same_numbers(ours[i].own, theirs[i].own))
            return false;
    return true;
}

/* The same objects need a larger share once they grow, or their cache is cut down. */
static bool outgrows(const struct policy *policy, const struct policy *in_force)
{
    return (policy->placed.count || policy->spread.count) &&
           policy->placed_share > in_force->placed_share * SPARE;
}

/* How far a decision's lists of objects are from those in force. */
struct change {
    size_t copies, common;
    double size, new_size;
};

static double size_of(const struct decision *decision, uint64_t hash)
{
    if (!decision->size_count)
        return 0;
    const struct object_size *found = bsearch(&(struct object_size){.hash = hash}, decision->sizes,
                                              decision->size_count, sizeof *found, compare_hashes);
    return found ? (double)found->size : 0;
}

/* `ours` is a list of the decision's. When out of memory, every name counts as new. */
static void compare_names(const struct decision *decision, struct list ours, struct list theirs,
                          struct change *change)
{
    uint64_t *hashes = calloc(theirs.count + 1, sizeof *hashes);
    for (size_t i = 0; hashes && i < theirs.count; i++)
        hashes[i] = name_hash(((const struct name *)theirs.items)[i], 0);
    if (hashes)
        qsort(hashes, theirs.count, sizeof *hashes, compare_uint64);
    change->copies += MAX(ours.count, theirs.count);
    for (size_t i = 0; i < ours.count; i++) {
        uint64_t hash = name_hash(((const struct name *)ours.items)[i], 0);
        bool common = hashes && bsearch(&hash, hashes, theirs.count, sizeof hash, compare_uint64);
        double size = size_of(decision, hash);
        change->common += common;
        change->size += size;
        change->new_size += common ? 0 : size;
    }
    free(hashes);
}

bool decision_differs(const struct decision *decision, const struct decision *in_force,
                      double least_change)
{
    struct change change = {0};
    for (uint32_t router = 0; router < decision->router_count; router++) {
        const struct policy *a = &decision->policies[router], *b = &in_force->policies[router];
        if (!same_but_for_objects(a, b) || outgrows(a, b))
            return true;
        compare_names(decision, a->placed, b->placed, &change);
    }
    compare_names(decision, decision->policies->spread, in_force->policies->spread, &change);
    size_t changed = change.copies - MIN(change.common, change.copies);
    return (double)changed > least_change * (double)change.copies ||
           change.new_size > least_change * change.size;
}

static size_t written_size(const struct list *names)
{
    char uri[NAME_URI_ROOM];
    size_t size = 0;
    for (size_t i = 0; i < names->count; i++)
        size += strlen(name_to_uri(((const struct name *)names->items)[i], uri)) + strlen("'',");
    return size;
}

static bool check_size(const struct decision *decision, const struct topology *topology,
                       struct error *error)
{
    size_t directory = 0, spread = written_size(&decision->policies->spread);
    for (uint32_t node = 0; node < decision->router_count; node++) {
        const struct policy *policy = &decision->policies[node];
        const struct policy_holder *holders = policy->directory.items;
        const struct policy_partitions *partitions = policy->partitions.items;
        if (!node || holders != policy[-1].directory.items) {
            directory = 0;
            for (size_t i = 0; i < policy->directory.count; i++)
                directory +=
                    strlen("{'router':65535,'objects':[]},") + written_size(&holders[i].objects);
        }
        size_t size = directory + spread + written_size(&policy->placed);
        for (size_t i = 0; i < policy->partitions.count; i++)
            size += strlen("65535,") * (partitions[i].caches.count + partitions[i].own.count);
        if (size > POLICY_NAMES_LIMIT)
            return fail_input(
                error,
                "the policy of %.100s would take %s, and the limit is %s; lower `partitions`",
                topology->nodes[node].id, format_size(size).text,
                format_size(POLICY_NAMES_LIMIT).text);
    }
    return true;
}

/* All routers hash the same prefixes. */
static bool check_prefixes(const struct policy *policy, struct error *error)
{
    const struct policy_partitions *partitions = policy->partitions.items;
    bool seen[PACKET_SIZE_LIMIT + 1] = {0};
    unsigned sizes = 0;
    for (size_t i = 0; i < policy->partitions.count; i++) {
        sizes += !seen[partitions[i].prefix.size];
        seen[partitions[i].prefix.size] = true;
    }
    return sizes <= POLICY_PREFIX_SIZE_LIMIT ||
           fail_input(error,
                      "the origins' prefixes have %u different lengths, and hashing takes %d",
                      sizes, POLICY_PREFIX_SIZE_LIMIT);
}

bool decision_fits(const struct decision *decision, const struct topology *topology,
                   struct error *error)
{
    return check_prefixes(decision->policies, error) && check_size(decision, topology, error);
}
