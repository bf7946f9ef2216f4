/* Next hops for the names under the greedy prefix, and the Updates of mobile producers. */
#include "dataplane/engine/cooperation/schemes.h"
#include "dataplane/engine/mobile_routes.h"

enum { RESULT_LIMIT = 65536, TICK_BITS = 20 };

bool greedy_init(struct greedy *greedy, uint32_t pit, struct regions *regions)
{
    greedy->result_count = MIN(pit + 1, RESULT_LIMIT);
    greedy->results = regions_reserve(regions, greedy->result_count * sizeof *greedy->results);
    return greedy->results;
}

struct name greedy_hint(const struct packet *interest)
{
    struct cursor hints = packet_hints(interest);
    struct name first = {0};
    packet_next_hint(&hints, &first);
    return first;
}

static bool is_live(const void *engine, uint32_t id)
{
    return live_face(engine, id);
}

static bool is_up(const void *engine, uint32_t id)
{
    const struct face *face = live_face(engine, id);
    return face && READ_ONCE(face->state) == FACE_UP;
}

static __attribute__((noinline)) struct greedy_next_hop
work_out(struct engine *engine, const struct greedy_table *table, struct name id)
{
    struct step room[COORDINATE_DEPTH_LIMIT];
    struct destination to;
    COUNTER_ADD(engine->counters.greedy_computed, 1);
    if (!greedy_locate(&table->space, id, room, &to))
        return (struct greedy_next_hop){0};
    struct greedy_next_hop next_hop = greedy_next_hop(table, &to, is_up, engine);
    return next_hop.face || next_hop.arrived ? next_hop
                                             : greedy_next_hop(table, &to, is_live, engine);
}

/* The tag is a whole hash under the router's secret seed, and is not confirmed on the id's bytes: a
 * false match could only send Interests the wrong way until the result expires. */
static struct greedy_next_hop recall(struct engine *engine, const struct greedy_table *table,
                                     struct name id)
{
    uint64_t hash = name_hash(id, engine->hash_seed);
    uint64_t tag = hash + engine->request.compiled_policy->serial;
    uint32_t tick = (uint32_t)(engine->now >> TICK_BITS);
    struct greedy_result *result =
        &engine->cooperation->greedy
             .results[scale_to((uint32_t)(hash >> 32), engine->cooperation->greedy.result_count)];
    if (LIKELY(result->tag == tag && tick - result->since < table->cache_time >> TICK_BITS &&
               (!result->face || is_up(engine, result->face))))
        return (struct greedy_next_hop){!result->face, result->face};
    struct greedy_next_hop next_hop = work_out(engine, table, id);
    if (next_hop.face || next_hop.arrived)
        *result = (struct greedy_result){tag, next_hop.face, tick};
    return next_hop;
}

static ALWAYS_INLINE struct greedy_next_hop
head_for(struct engine *engine, const struct greedy_table *table, struct name id)
{
    if (LIKELY(greedy_is_plain_id(id))) {
        uint32_t face = key_map_find(&table->faces, coordinate_key(id));
        if (LIKELY(face != KEY_UNMAPPED && (!face || is_up(engine, face))))
            return (struct greedy_next_hop){!face, face};
    }
    return recall(engine, table, id);
}

static ALWAYS_INLINE uint32_t producer_face(const struct engine *engine, struct name id)
{
    const struct mobile_routes *routes = engine->tables->mobile_routes;
    const struct name_row *row =
        routes && name_table_count(&routes->table) ? name_table_find(&routes->table, id) : NULL;
    const struct mobile_route *route = row ? (const struct mobile_route *)row->value : NULL;
    return route && route->expiry > engine->now && live_face(engine, route->face) ? route->face : 0;
}

/* A route for a shorter prefix, such as a default route, would lead back into the network. */
static struct next_hops routes_at_end(const struct engine *engine, const struct greedy_table *table,
                                      struct name name)
{
    const struct name_row *row = name_table_longest(&engine->tables->fib, name);
    return fib_next_hops(row && row->name_size >= table->prefix.size ? row : NULL);
}

/* A second try also gets the way to the host, where the route to a producer came first. */
struct next_hops cooperation_routes(struct engine *engine, const struct packet *interest,
                                    uint32_t from)
{
    const struct greedy_table *table = engine->request.compiled_policy->greedy_table;
    struct name name = interest->hint_at ? greedy_hint(interest) : packet_name(interest);
    struct name id = mobile_id(name, table->prefix);
    struct next_hop *hops = engine->cooperation->greedy.hops;
    size_t count = 0;
    COUNTER_ADD(engine->counters.greedy_lookups, 1);
    if (UNLIKELY(!id.size))
        return routes_at_end(engine, table, name);
    uint32_t producer = producer_face(engine, id);
    if (producer && producer != from) {
        COUNTER_ADD(engine->counters.greedy_to_producer, 1);
        hops[count++].face = producer;
        if (from)
            return (struct next_hops){hops, count};
    }
    struct greedy_next_hop next_hop = head_for(engine, table, id);
    if (next_hop.arrived && !count)
        return routes_at_end(engine, table, name);
    hops[count].face = next_hop.face;
    return (struct next_hops){hops, count + !!next_hop.face};
}

static COLD enum drop post(struct engine *engine, struct mobile_routes *routes,
                           const struct packet *interest, const struct face *face)
{
    if (!routes || !driver_takes(engine, REPORT_UPDATE))
        return DROP_UPDATE_UNKNOWN;
    if (interest->size > UPDATE_SIZE_LIMIT)
        return DROP_UPDATE_MALFORMED;
    uint64_t *due = &routes->due[engine->worker * (engine->face_mask + 1UL)];
    if (!(face->flags & FACE_PEER) &&
        !rate_allows(&due[face->id & engine->face_mask], routes->face_rate, engine->now))
        return DROP_UPDATE_RATE;
    if (!engine->driver.report(engine->driver.context, REPORT_UPDATE, interest))
        return DROP_UPDATE_RATE;
    return DROP_NONE;
}

bool greedy_take_update(struct engine *engine, const struct packet *interest,
                        const struct face *face)
{
    struct name name = packet_name(interest);
    if (LIKELY(interest->hint_at ||
               !mobile_is_update(
                   name, mobile_id(name, engine->request.compiled_policy->greedy_table->prefix))))
        return false;
    enum drop refusal = post(engine, engine->tables->mobile_routes, interest, face);
    if (refusal)
        drop(engine, refusal);
    return true;
}

void engine_send_mobility_packet(struct engine *engine, const struct mobility_packet *packet)
{
    struct outgoing outgoing = {
        live_face(engine, packet->face), &packet->header, packet->wire, packet->size, NULL, NULL};
    if (outgoing.face)
        transmit(engine, &outgoing, *packet->wire == TLV_DATA ? PACKET_DATA : PACKET_INTEREST);
    else
        drop(engine, DROP_FACE_DOWN);
}
