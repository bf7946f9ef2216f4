#include "lookup/rib.h"

#include <stdlib.h>

#include "common/sort.h"
#include "common/text/units.h"
#include "lookup/app_share.h"
#include "lookup/route_hops.h"

#define LEAST_APP_BYTES (128 * MIB)
#define INHERITED_BYTES (32 * MIB)

enum {
    APP_BYTES_A_ROW = 32, /* of the FIB's limit, where that gives more than the least */
    /* A route's entry, record and slot, and its row with the next hops that it inherits freely. */
    ROUTE_BYTES = 320,
};

/* A prefix with a route that is not plain. One without records stays only for an update, and its
 * row in the FIB, if any, is plain. */
struct rib_entry {
    RB_ENTRY(rib_entry) by_name;
    struct name name;
    struct rib_record *records; /* the oldest first */
    LIST_ENTRY(rib_entry) by_age;
    struct rib_update *update; /* of its heirs */
    uint32_t pins;             /* updates that point to it */
    uint16_t inherited;        /* its part of the RIB's */
    bool displaceable;
    uint8_t bytes[];
};

struct rib_record {
    struct rib_ring by_face; /* first, so that a member of the ring is its record */
    struct route route;
    struct rib_entry *entry;
    struct rib_record *next;
    RB_ENTRY(rib_record) by_expiry;
};

/* It lasts as long as a route leads to its face or is charged to it. */
struct rib_account {
    RB_ENTRY(rib_account) by_face;
    uint32_t face;
    uint64_t references;
    struct rib_usage used;
    struct rib_ring registrations, others;
    bool swept;
    SLIST_ENTRY(rib_account) next_swept;
};

/* Writes the rows under `top` again. A change meanwhile asks for another pass, and does not restart
 * this one, so that the last heirs get their turn however often the ancestor changes. */
struct rib_update {
    TAILQ_ENTRY(rib_update) in_turn;
    struct rib_entry *top, *last;
    bool again;
};

static int compare_entries(const struct rib_entry *a, const struct rib_entry *b)
{
    return name_compare_bytes(a->name, b->name);
}

static int compare_expiries(const struct rib_record *a, const struct rib_record *b)
{
    int order = COMPARE(a->route.expiry, b->route.expiry);
    return order ? order : COMPARE((uintptr_t)a, (uintptr_t)b);
}

static int compare_accounts(const struct rib_account *a, const struct rib_account *b)
{
    return COMPARE(a->face, b->face);
}

#define TREE_FUNCTION __attribute__((unused)) static
RB_GENERATE_INTERNAL(rib_entries, rib_entry, by_name, compare_entries, TREE_FUNCTION)
RB_GENERATE_INTERNAL(rib_expiries, rib_record, by_expiry, compare_expiries, TREE_FUNCTION)
RB_GENERATE_INTERNAL(rib_accounts, rib_account, by_face, compare_accounts, TREE_FUNCTION)

static void ring_init(struct rib_ring *ring)
{
    ring->next = ring;
    ring->previous = ring;
}

static void ring_add(struct rib_ring *ring, struct rib_ring *member)
{
    *member = (struct rib_ring){.next = ring->next, .previous = ring};
    ring->next->previous = member;
    ring->next = member;
}

static void ring_leave(struct rib_ring *member)
{
    member->previous->next = member->next;
    member->next->previous = member->previous;
}

/* Moves all members to the front of another ring. */
static void ring_move(struct rib_ring *from, struct rib_ring *to)
{
    if (from->next == from)
        return;
    from->next->previous = to;
    from->previous->next = to->next;
    to->next->previous = from->previous;
    to->next = from->next;
    ring_init(from);
}

static struct rib_usage app_limit(uint32_t row_limit)
{
    return (struct rib_usage){
        .routes = row_limit / 2,
        .bytes = MAX(LEAST_APP_BYTES, (uint64_t)row_limit * APP_BYTES_A_ROW),
    };
}

uint64_t rib_spare_bytes(uint32_t row_limit)
{
    /* A row has less than half of what its routes are charged. The pages that short rows of every
     * size can have filled, and left sparse, come to no more than the whole. */
    struct rib_usage limit = app_limit(row_limit);
    return MIN(limit.bytes / 2 + limit.bytes + INHERITED_BYTES + NAME_TABLE_WASTE_LIMIT,
               limit.routes * SLAB_PAGE_SIZE);
}

void rib_init(struct rib *rib, struct name_table *fib)
{
    *rib = (struct rib){.fib = fib,
                        .limit = app_limit(fib->options.row_limit),
                        .inherited_limit = INHERITED_BYTES / sizeof(struct next_hop)};
    TAILQ_INIT(&rib->updates);
    ring_init(&rib->leaving);
}

/* Accounts */

static struct rib_account *find_account(const struct rib *rib, uint32_t face)
{
    struct rib_account key = {.face = face};
    return RB_FIND(rib_accounts, (struct rib_accounts *)&rib->accounts, &key);
}

static struct rib_account *hold_account(struct rib *rib, uint32_t face)
{
    struct rib_account *account = find_account(rib, face);
    if (!account) {
        account = calloc(1, sizeof *account);
        if (!account)
            return NULL;
        account->face = face;
        ring_init(&account->registrations);
        ring_init(&account->others);
        RB_INSERT(rib_accounts, &rib->accounts, account);
    }
    account->references++;
    return account;
}

static void release_account(struct rib *rib, struct rib_account *account)
{
    if (!account || --account->references)
        return;
    RB_REMOVE(rib_accounts, &rib->accounts, account);
    free(account);
}

struct rib_usage rib_usage_of(const struct rib *rib, uint32_t owner)
{
    const struct rib_account *account = find_account(rib, owner);
    return account ? account->used : (struct rib_usage){0};
}

void rib_visit_registrations(const struct rib *rib, uint32_t face, size_t most,
                             void (*visit)(void *context, struct name prefix), void *context)
{
    const struct rib_account *account = find_account(rib, face);
    if (!account)
        return;
    const struct rib_ring *rings[] = {&account->registrations, &account->others};
    for (size_t i = 0; i < COUNT_OF(rings); i++) {
        const struct rib_ring *at = rings[i]->previous;
        for (size_t seen = 0; at != rings[i] && seen < most; seen++) {
            const struct rib_record *record = (const struct rib_record *)at;
            if (route_is_registration(&record->route))
                visit(context, record->entry->name);
            at = at->previous;
        }
    }
}

/* With `routes` -1 it takes one away. The name is in the entry and in the row. */
static struct rib_usage with_routes(struct rib_usage usage, struct name prefix, int64_t routes)
{
    usage.routes += routes;
    usage.bytes += routes * (ROUTE_BYTES + 2 * prefix.size);
    return usage;
}

static void charge(struct rib *rib, struct rib_account *owner, const struct rib_record *record,
                   int routes)
{
    if (!record->route.owner)
        return;
    struct name prefix = record->entry->name;
    owner->used = with_routes(owner->used, prefix, routes);
    rib->used = with_routes(rib->used, prefix, routes);
    if (record->route.owner != record->route.face)
        rib->lasting = with_routes(rib->lasting, prefix, routes);
    rib->registration_changes += route_is_registration(&record->route);
    if (rib->observe)
        rib->observe(rib->observer, prefix, &record->route, routes);
}

static bool would_waste(const struct rib *rib, struct name prefix, size_t hops)
{
    return name_table_would_waste(rib->fib, prefix, hops * sizeof(struct next_hop));
}

static bool check_share(const struct rib *rib, struct name prefix, const struct route *route,
                        struct error *error)
{
    struct rib_usage limit = rib->limit, all = with_routes(rib->used, prefix, 1);
    struct rib_usage own = with_routes(rib_usage_of(rib, route->owner), prefix, 1);
    struct rib_usage lasting = {0};
    if (route->owner != route->face)
        lasting = with_routes(rib->lasting, prefix, 1);
    if (!app_share_allows(limit.routes, all.routes, own.routes) ||
        lasting.routes > app_share_bulk(limit.routes))
        return fail_input(error,
                          "this face has its share of the %s routes that router.max_routes leaves "
                          "to applications",
                          format_count(limit.routes).text);
    if (!app_share_allows(limit.bytes, all.bytes, own.bytes) ||
        lasting.bytes > app_share_bulk(limit.bytes))
        return fail_input(error, "this face has its share of the %s for applications' routes",
                          format_size(limit.bytes).text);
    if (!app_share_is_small(limit.bytes, own.bytes) && would_waste(rib, prefix, 1))
        return fail_input(error, "removed routes have left too many gaps in the FIB's memory for "
                                 "more prefixes of this length");
    return true;
}

/* Entries and their records */

static struct rib_entry *find(const struct rib *rib, struct name prefix)
{
    struct rib_entry key = {.name = prefix};
    return RB_FIND(rib_entries, (struct rib_entries *)&rib->entries, &key);
}

static struct rib_entry *next_entry(struct rib_entry *entry)
{
    return RB_NEXT(rib_entries, NULL, entry);
}

static struct rib_entry *first_after(const struct rib *rib, struct name prefix)
{
    struct rib_entry key = {.name = prefix};
    struct rib_entry *entry = RB_NFIND(rib_entries, (struct rib_entries *)&rib->entries, &key);
    return entry && name_equal(entry->name, prefix) ? next_entry(entry) : entry;
}

static struct rib_entry *find_or_add(struct rib *rib, struct name prefix, struct error *error)
{
    struct rib_entry *entry = find(rib, prefix);
    if (entry)
        return entry;
    entry = allocated(calloc(1, sizeof *entry + prefix.size), error);
    if (!entry)
        return NULL;
    if (prefix.size)
        memcpy(entry->bytes, prefix.bytes, prefix.size);
    entry->name = (struct name){entry->bytes, prefix.size};
    RB_INSERT(rib_entries, &rib->entries, entry);
    return entry;
}

/* Puts a record at `place` in its entry's list. */
static bool add_record(struct rib *rib, struct rib_entry *entry, struct rib_record **place,
                       struct route route, struct error *error)
{
    struct rib_record *record = malloc(sizeof *record);
    struct rib_account *face = hold_account(rib, route.face);
    struct rib_account *owner = hold_account(rib, route.owner);
    if (!record || !face || !owner) {
        free(record);
        release_account(rib, face);
        release_account(rib, owner);
        return fail_memory(error);
    }
    *record = (struct rib_record){.route = route, .entry = entry, .next = *place};
    *place = record;
    bool registers = route.origin == ORIGIN_APP || route.origin == ORIGIN_CLIENT;
    ring_add(registers ? &face->registrations : &face->others, &record->by_face);
    if (route.expiry)
        RB_INSERT(rib_expiries, &rib->expiries, record);
    charge(rib, owner, record, 1);
    return true;
}

static void remove_record(struct rib *rib, struct rib_record **place)
{
    struct rib_record *record = *place;
    struct rib_account *owner = find_account(rib, record->route.owner);
    *place = record->next;
    ring_leave(&record->by_face);
    if (record->route.expiry)
        RB_REMOVE(rib_expiries, &rib->expiries, record);
    charge(rib, owner, record, -1);
    release_account(rib, owner);
    release_account(rib, find_account(rib, record->route.face));
    free(record);
}

static struct rib_record **record_at(struct rib_entry *entry, size_t index)
{
    struct rib_record **place = &entry->records;
    for (; index && *place; index--)
        place = &(*place)->next;
    return place;
}

static void set_inherited(struct rib *rib, struct rib_entry *entry, size_t hops)
{
    rib->inherited -= entry->inherited;
    entry->inherited = (uint16_t)(MAX(hops, RIB_INHERITED_FREELY) - RIB_INHERITED_FREELY);
    rib->inherited += entry->inherited;
}

/* After a change: leaves routes that are all plain to the FIB, and frees an entry without a use. */
static void tidy(struct rib *rib, struct rib_entry *entry)
{
    bool plain = true, displaceable = entry->records;
    for (const struct rib_record *record = entry->records; record; record = record->next) {
        plain &= route_is_plain(&record->route);
        displaceable &= record->route.owner != 0;
    }
    if (displaceable && !entry->displaceable)
        LIST_INSERT_HEAD(&rib->displaceable, entry, by_age);
    else if (!displaceable && entry->displaceable)
        LIST_REMOVE(entry, by_age);
    entry->displaceable = displaceable;
    if (!plain)
        return;
    while (entry->records)
        remove_record(rib, &entry->records);
    set_inherited(rib, entry, 0);
    if (entry->pins)
        return;
    RB_REMOVE(rib_entries, &rib->entries, entry);
    free(entry);
}

static size_t copy_records(const struct rib_entry *entry, struct route *routes)
{
    size_t count = 0;
    for (const struct rib_record *record = entry->records; record; record = record->next)
        routes[count++] = record->route;
    return count;
}

size_t rib_routes(const struct rib *rib, struct name prefix, struct route routes[RIB_ROUTE_LIMIT])
{
    struct next_hops list = fib_next_hops(name_table_find(rib->fib, prefix));
    const struct rib_entry *entry = list.count ? find(rib, prefix) : NULL;
    if (entry && entry->records)
        return copy_records(entry, routes);
    for (size_t i = 0; i < list.count; i++)
        routes[i] = (struct route){.face = list.hops[i].face,
                                   .cost = list.hops[i].cost,
                                   .origin = ORIGIN_STATIC,
                                   .flags = ROUTE_PLAIN};
    return list.count;
}

static size_t place_of(const struct route *routes, size_t count, uint32_t face, uint16_t origin)
{
    size_t at = 0;
    while (at < count && (routes[at].face != face || routes[at].origin != origin))
        at++;
    return at;
}

bool rib_has(const struct rib *rib, struct name prefix, uint32_t face, uint16_t origin)
{
    struct route routes[RIB_ROUTE_LIMIT];
    size_t count = rib_routes(rib, prefix, routes);
    return place_of(routes, count, face, origin) < count;
}

bool rib_is_plain(const struct rib *rib, struct name prefix)
{
    const struct rib_entry *entry = find(rib, prefix);
    return !entry || !entry->records;
}

const struct name_row *rib_next(const struct rib *rib, const struct name *after)
{
    struct rib_entry *entry =
        after ? first_after(rib, *after) : RB_MIN(rib_entries, (struct rib_entries *)&rib->entries);
    while (entry && !entry->records)
        entry = next_entry(entry);
    return entry ? name_table_find(rib->fib, entry->name) : NULL;
}

/* Rows of the FIB */

static void gather_inherited(const struct rib *rib, const struct rib_entry *entry,
                             struct route_hops *row)
{
    size_t sizes[RIB_DEPTH_LIMIT], depth = 0;
    for (struct prefixes at = prefixes_of(entry->name);
         at.prefix.size < entry->name.size && depth < RIB_DEPTH_LIMIT; prefixes_next(&at))
        sizes[depth++] = at.prefix.size;

    size_t paid = row->count + RIB_INHERITED_FREELY + entry->inherited;
    size_t most = MIN(paid + rib->inherited_limit - rib->inherited, NEXT_HOP_LIMIT);
    for (bool captured = false; !captured && depth-- && row->count < most;) {
        struct route theirs[RIB_ROUTE_LIMIT];
        size_t count = rib_routes(rib, (struct name){entry->bytes, sizes[depth]}, theirs);
        captured = route_hops_gather(row, theirs, count, ROUTE_INHERIT, most);
    }
    if (row->count > paid && would_waste(rib, entry->name, row->count))
        row->count = paid;
}

/* Writes the row that an entry would have with these routes. */
static bool write_row(struct rib *rib, struct rib_entry *entry, const struct route *routes,
                      size_t count, struct error *error)
{
    if (!count)
        return name_table_remove(rib->fib, entry->name, error);
    struct route_hops row;
    bool captures = route_hops_of_routes(&row, routes, count);
    size_t own = row.count;
    if (!captures)
        gather_inherited(rib, entry, &row);
    if (!fib_replace(rib->fib, entry->name, row.hops, row.count, error))
        return false;
    set_inherited(rib, entry, row.count - own);
    return true;
}

/* Heirs */

/* Call it before a prefix changes, since it can fail. */
static bool plan_update(struct rib *rib, struct name prefix, struct error *error)
{
    const struct rib_entry *heir = first_after(rib, prefix);
    if (!heir || !name_starts_with(heir->name, prefix))
        return true;
    struct rib_entry *top = find_or_add(rib, prefix, error);
    if (!top)
        return false;
    if (top->update) {
        top->update->again |= top->update->last != top;
        return true;
    }
    top->update = malloc(sizeof *top->update);
    if (!top->update) {
        tidy(rib, top);
        return fail_memory(error);
    }
    *top->update = (struct rib_update){.top = top, .last = top};
    top->pins += 2;
    TAILQ_INSERT_HEAD(&rib->updates, top->update, in_turn);
    return true;
}

static void move_update(struct rib *rib, struct rib_update *update, struct rib_entry *to)
{
    struct rib_entry *from = update->last;
    to->pins++;
    update->last = to;
    from->pins--;
    if (!from->records)
        tidy(rib, from);
}

static void end_update(struct rib *rib, struct rib_update *update)
{
    struct rib_entry *top = update->top;
    move_update(rib, update, top);
    TAILQ_REMOVE(&rib->updates, update, in_turn);
    free(update);
    top->update = NULL;
    top->pins -= 2;
    tidy(rib, top);
}

/* Updates take turns, so a small one never waits for a large one. */
static bool step_update(struct rib *rib)
{
    struct rib_update *update = TAILQ_FIRST(&rib->updates);
    if (!update)
        return false;
    TAILQ_REMOVE(&rib->updates, update, in_turn);
    TAILQ_INSERT_TAIL(&rib->updates, update, in_turn);
    struct rib_entry *heir = next_entry(update->last);
    if (heir && name_starts_with(heir->name, update->top->name)) {
        struct route routes[RIB_ROUTE_LIMIT];
        struct error ignored; /* it is tried again */
        size_t count = copy_records(heir, routes);
        if (count && !write_row(rib, heir, routes, count, &ignored))
            return false;
        move_update(rib, update, heir);
    } else if (update->again) {
        update->again = false;
        move_update(rib, update, update->top);
    } else {
        end_update(rib, update);
    }
    return true;
}

/* Changes */

/* An entry with a record for each of the prefix's routes. */
static struct rib_entry *open_entry(struct rib *rib, struct name prefix, struct error *error)
{
    struct rib_entry *entry = find_or_add(rib, prefix, error);
    if (!entry || entry->records)
        return entry;
    struct route plain[RIB_ROUTE_LIMIT];
    for (size_t left = rib_routes(rib, prefix, plain); left; left--) {
        if (!add_record(rib, entry, &entry->records, plain[left - 1], error)) {
            tidy(rib, entry);
            return NULL;
        }
    }
    return entry;
}

static bool put_record(struct rib *rib, struct name prefix, struct route route, struct error *error)
{
    struct route routes[RIB_ROUTE_LIMIT + 1];
    size_t count = rib_routes(rib, prefix, routes);
    size_t at = place_of(routes, count, route.face, route.origin);
    bool replaces = at < count;
    bool renews = replaces && routes[at].owner == route.owner;
    bool differs = !renews || routes[at].cost != route.cost || routes[at].flags != route.flags;
    routes[at] = route;
    count += !replaces;
    if (!renews && !route_hops_check_places(routes, count, &route, error))
        return false;
    if (!renews && route.owner && !check_share(rib, prefix, &route, error))
        return false;
    if (differs && !plan_update(rib, prefix, error))
        return false;
    struct rib_entry *entry = open_entry(rib, prefix, error);
    if (!entry)
        return false;

    struct rib_record **place = record_at(entry, at);
    bool done = add_record(rib, entry, place, route, error);
    if (done) {
        done = write_row(rib, entry, routes, count, error);
        if (!done)
            remove_record(rib, place);
        else if (replaces)
            remove_record(rib, &(*place)->next);
    }
    tidy(rib, entry);
    return done;
}

static bool step_removals(struct rib *rib);

/* Frees a row of a full FIB: one that was to go anyway, else the latest that applications made. */
static bool make_room(struct rib *rib, struct name prefix, struct error *error)
{
    const struct name_table *fib = rib->fib;
    if (name_table_count(fib) < fib->options.row_limit || name_table_find(fib, prefix))
        return true;
    while (name_table_count(fib) == fib->options.row_limit && step_removals(rib))
        continue;
    struct rib_entry *entry = LIST_FIRST(&rib->displaceable);
    if (!entry || name_table_count(fib) < fib->options.row_limit)
        return true;
    if (!plan_update(rib, entry->name, error) || !name_table_remove(rib->fib, entry->name, error))
        return false;
    for (; entry->records; rib->displaced++)
        remove_record(rib, &entry->records);
    tidy(rib, entry);
    return true;
}

bool rib_add(struct rib *rib, struct name prefix, struct route route, struct error *error)
{
    if (!(route.flags & ROUTE_CAPTURE) && name_depth(prefix) > RIB_DEPTH_LIMIT)
        return fail_input(error, "a route that inherits can have at most %d components",
                          RIB_DEPTH_LIMIT);
    if (!route.owner && !make_room(rib, prefix, error))
        return false;
    if (!route_is_plain(&route) || !rib_is_plain(rib, prefix))
        return put_record(rib, prefix, route, error);
    return plan_update(rib, prefix, error) &&
           fib_add(rib->fib, prefix, (struct next_hop){route.face, route.cost}, error);
}

bool rib_remove(struct rib *rib, struct name prefix, uint32_t face, uint16_t origin,
                struct error *error)
{
    struct route routes[RIB_ROUTE_LIMIT];
    size_t count = rib_routes(rib, prefix, routes), at = place_of(routes, count, face, origin);
    if (at == count)
        return true;
    if (!plan_update(rib, prefix, error))
        return false;
    struct rib_entry *entry = find(rib, prefix);
    if (!entry || !entry->records)
        return fib_remove(rib->fib, prefix, face, error);
    count--;
    memmove(&routes[at], &routes[at + 1], (count - at) * sizeof *routes);
    if (!write_row(rib, entry, routes, count, error))
        return false;
    remove_record(rib, record_at(entry, at));
    tidy(rib, entry);
    return true;
}

void rib_remove_registrations(struct rib *rib, uint32_t face)
{
    struct rib_account *account = find_account(rib, face);
    if (account)
        ring_move(&account->registrations, &rib->leaving);
}

bool rib_remove_face(struct rib *rib, uint32_t face, bool had_plain, struct error *error)
{
    struct rib_account *account = allocated(hold_account(rib, face), error);
    if (!account)
        return false;
    ring_move(&account->registrations, &rib->leaving);
    ring_move(&account->others, &rib->leaving);
    if (!had_plain || account->swept) {
        release_account(rib, account);
        return true;
    }
    account->swept = true;
    SLIST_INSERT_HEAD(&rib->swept, account, next_swept);
    rib->sweep_cursor = 0;
    return true;
}

/* Work in steps. What fails stays, to be tried again. */

static bool remove_due(struct rib *rib, const struct rib_record *record)
{
    struct error ignored;
    return rib_remove(rib, record->entry->name, record->route.face, record->route.origin, &ignored);
}

static void end_sweep(struct rib *rib)
{
    while (!SLIST_EMPTY(&rib->swept)) {
        struct rib_account *account = SLIST_FIRST(&rib->swept);
        SLIST_REMOVE_HEAD(&rib->swept, next_swept);
        account->swept = false;
        release_account(rib, account);
    }
}

/* A plain route is on no face's list, so the FIB is read, one row a step. */
static bool step_sweep(struct rib *rib)
{
    if (rib->sweep_rebuilds != rib->fib->rebuilds)
        rib->sweep_cursor = 0;
    rib->sweep_rebuilds = rib->fib->rebuilds;
    uint64_t cursor = rib->sweep_cursor;
    const struct name_row *row = name_table_next(rib->fib, &cursor);
    if (!row) {
        end_sweep(rib);
        return true;
    }
    rib->sweep_cursor = cursor - 1; /* after a removal, the next step looks at the same row */
    struct route routes[RIB_ROUTE_LIMIT];
    size_t count = rib_routes(rib, name_row_name(row), routes);
    for (const struct route *route = routes; route < routes + count; route++) {
        const struct rib_account *account = find_account(rib, route->face);
        struct error ignored;
        if (account && account->swept)
            return rib_remove(rib, name_row_name(row), route->face, route->origin, &ignored);
    }
    rib->sweep_cursor = cursor;
    return true;
}

static bool step_removals(struct rib *rib)
{
    bool stepped = false;
    if (rib->leaving.next != &rib->leaving)
        stepped = remove_due(rib, (const struct rib_record *)rib->leaving.next);
    if (!SLIST_EMPTY(&rib->swept))
        stepped |= step_sweep(rib);
    return stepped;
}

bool rib_step(struct rib *rib, uint64_t now)
{
    bool stepped = step_removals(rib);
    const struct rib_record *soonest = RB_MIN(rib_expiries, &rib->expiries);
    if (soonest && soonest->route.expiry <= now)
        stepped |= remove_due(rib, soonest);
    stepped |= step_update(rib);
    return stepped;
}

bool rib_is_removing(const struct rib *rib)
{
    return rib->leaving.next != &rib->leaving || !SLIST_EMPTY(&rib->swept);
}

bool rib_is_changing(const struct rib *rib)
{
    return rib_is_removing(rib) || !TAILQ_EMPTY(&rib->updates);
}

bool rib_is_passing_on(const struct rib *rib, struct name prefix)
{
    const struct rib_entry *entry = find(rib, prefix);
    return entry && entry->update;
}

void rib_destroy(struct rib *rib)
{
    for (struct rib_update *update = TAILQ_FIRST(&rib->updates), *next; update; update = next) {
        next = TAILQ_NEXT(update, in_turn);
        end_update(rib, update);
    }
    while (!RB_EMPTY(&rib->entries)) {
        struct rib_entry *entry = RB_MIN(rib_entries, &rib->entries);
        while (entry->records)
            remove_record(rib, &entry->records);
        tidy(rib, entry);
    }
    end_sweep(rib);
}
