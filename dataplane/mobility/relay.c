/* The routes to a producer, and the notices that make and end them.
 *
 * An announcement goes greedily to the producer's host. Where it turns a route, a withdrawal goes
 * down the old one: Interests that met what was left there would follow it to nowhere. The higher
 * sequence wins at each router, so notices may be lost or come in any order. */
#include "dataplane/mobility/state.h"

static uint64_t time_of(uint64_t sequence)
{
    return (sequence >> REPEAT_BITS) * MILLISECOND;
}

/* An Update that was taken while the clocks were ahead would shut out all that follow once they are
 * right. So it gives way to the last one from before the step, and no older one gets in. */
struct record relay_find(const struct mobility *mobility, struct producer producer)
{
    const struct name_row *row = name_table_find(&mobility->routes.table, producer.id);
    if (!row)
        return (struct record){0};
    struct record record = *(const struct record *)row->value;
    /* A producer's clock may differ from its edge router's, and that from this one's. */
    uint64_t skew = 2 * mobility->options.tables->options.cooperation.clock_skew;
    uint64_t wall = mobility->time.wall, last = record.sequence;
    if (clock_distance(time_of(last), wall) <= skew)
        return record;
    if (time_of(last) > wall)
        record.sequence = 0;
    if (time_of(record.before_step) <= wall + skew)
        record.sequence = MAX(record.sequence, record.before_step);
    record.before_step = last;
    return record;
}

bool relay_store(struct mobility *mobility, struct producer producer, const struct record *record)
{
    struct error full;
    return name_table_put(&mobility->routes.table, producer.id, record, sizeof *record, &full);
}

/* Nothing is sent to a face that leads to no neighbour, such as a producer's. */
static void tell(struct mobility *mobility, struct producer producer, uint32_t face,
                 struct notice notice)
{
    const struct compiled_policy *compiled_policy = mobility->compiled_policy;
    const struct greedy_neighbour *neighbour =
        greedy_table_neighbour(compiled_policy->greedy_table, face);
    if (!neighbour)
        return;
    struct letter letter = {.face = face};
    notice.sent = mobility->time.wall;
    notice_write(&letter, producer.name, &notice,
                 (struct notice_link){compiled_policy->router, neighbour->router},
                 mobility->domain_key, (uint32_t)random_next(&mobility->random));
    mobility->counts.notices_out++;
    mobility->options.send(mobility->options.context, &letter);
}

static void withdraw_from(struct mobility *mobility, struct producer producer, uint32_t face,
                          uint64_t sequence)
{
    tell(mobility, producer, face, (struct notice){NOTICE_WITHDRAW, .sequence = sequence});
}

/* Stores the record with its new route. A withdrawal may be lost, so the former face gets one with
 * each notice for as long as its routes could last. */
static enum drop turn(struct mobility *mobility, struct producer producer, struct record *record,
                      struct mobile_route route, uint32_t from, uint64_t sequence)
{
    uint64_t now = mobility->time.now;
    bool turns = record->route.face != from && record->route.expiry > now;
    if (turns)
        record->former = record->route;
    record->route = route;
    record->sequence = sequence;
    record->policy_serial = mobility->compiled_policy->serial;
    /* By then, what is older than this is refused for its age. */
    uint64_t skew = mobility->options.tables->options.cooperation.clock_skew;
    record->forget_at = MAX(MAX(route.expiry, record->former.expiry), now + 2 * skew);
    if (!relay_store(mobility, producer, record))
        return DROP_UPDATE_NO_ROOM;
    mobility->counts.handoffs += turns && route.face;
    if (record->former.expiry > now && record->former.face != from)
        withdraw_from(mobility, producer, record->former.face, sequence);
    return DROP_NONE;
}

static void confirm(struct mobility *mobility, struct producer producer, struct record *record)
{
    if (record->attached)
        edge_confirm(mobility, producer, record);
    else
        tell(mobility, producer, record->route.face,
             (struct notice){NOTICE_CONFIRM, .sequence = record->sequence});
}

static bool is_usable(const void *tables, uint32_t id)
{
    const struct face *face = tables_face(tables, id);
    return face && READ_ONCE(face->state) != FACE_DOWN;
}

enum drop relay_announce(struct mobility *mobility, struct producer producer, struct record *record,
                         uint32_t face, struct notice notice)
{
    struct mobile_route route = {mobility->time.now + notice.lifetime_ms * MILLISECOND, face};
    enum drop refusal = turn(mobility, producer, record, route, face, notice.sequence);
    if (refusal)
        return refusal;
    const struct greedy_table *greedy_table = mobility->compiled_policy->greedy_table;
    struct step room[COORDINATE_DEPTH_LIMIT];
    struct destination host;
    struct greedy_next_hop next_hop = {0};
    if (greedy_locate(&greedy_table->space, producer.id, room, &host))
        next_hop = greedy_next_hop(greedy_table, &host, is_usable, mobility->options.tables);
    if (next_hop.arrived)
        confirm(mobility, producer, record);
    else
        tell(mobility, producer, next_hop.face, notice);
    return DROP_NONE;
}

static enum drop take_announcement(struct mobility *mobility, struct producer producer,
                                   struct record *record, uint32_t face, struct notice notice)
{
    /* Its own withdrawal may have come first, by another way. */
    if (notice.sequence > record->sequence ||
        (notice.sequence == record->sequence && !record->route.face)) {
        record->attached = record->awaits_reply = false;
        return relay_announce(mobility, producer, record, face, notice);
    }
    /* It was overtaken on its way, and has left routes behind it. */
    if (notice.sequence < record->sequence && face != record->route.face)
        withdraw_from(mobility, producer, face, record->sequence);
    return DROP_UPDATE_REPLAYED;
}

enum drop relay_hear(struct mobility *mobility, struct producer producer, uint32_t face,
                     struct name name)
{
    const struct compiled_policy *compiled_policy = mobility->compiled_policy;
    struct notice_link link = {greedy_table_neighbour(compiled_policy->greedy_table, face)->router,
                               compiled_policy->router};
    struct notice notice;
    enum drop refusal = notice_read(name, producer.name, &notice, link, mobility->domain_key);
    if (refusal || !mobility_is_recent(mobility, notice.sent))
        return refusal ? refusal : DROP_UPDATE_STALE;
    mobility->counts.notices_in++;
    struct record record = relay_find(mobility, producer);
    if (notice.kind == NOTICE_ANNOUNCE)
        return take_announcement(mobility, producer, &record, face, notice);
    if (notice.kind == NOTICE_CONFIRM && notice.sequence == record.sequence)
        confirm(mobility, producer, &record);
    if (notice.kind != NOTICE_WITHDRAW || notice.sequence <= record.sequence)
        return DROP_NONE;
    record.attached = record.awaits_reply = false;
    return turn(mobility, producer, &record, (struct mobile_route){0}, face, notice.sequence);
}
