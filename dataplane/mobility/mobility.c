/* The agent's life, its letters and its sweep. */
#include <stdlib.h>

#include "dataplane/mobility/state.h"

/* A flood must not keep the thread from its other work. */
enum { LETTERS_A_CALL = 32, RECORDS_A_TICK = 2048, REPEATS_A_TICK = 128 };

/* For a new policy to have reached the other routers too. */
#define POLICY_SETTLING (250 * MILLISECOND)

#define AT(member) offsetof(struct mobility_settings, member)
const struct field mobility_fields[] = {
    {NULL, FIELD_ORIGIN, .offset = AT(origin)},
    {"keys", FIELD_PATH, AT(keys),
     .help = "a folder with ID.pem for each producer that may attach"},
    {"key_lifetime", FIELD_DURATION, AT(key_lifetime), "for which a key that was read is kept",
     "60s", .most = UPDATE_LIFETIME_LIMIT},
    {"max_lifetime", FIELD_DURATION, AT(max_lifetime), "of the routes that one Update leaves",
     "10min", .least = UPDATE_LIFETIME_LEAST, .most = UPDATE_LIFETIME_LIMIT},
    {"face_rate", FIELD_COUNT, AT(face_rate), "Updates and challenges a second from one face",
     "100", .least = 1, .most = 1e6},
    {"verify_rate", FIELD_COUNT, AT(verify_rate), "signatures checked a second", "1000", .least = 1,
     .most = 1e6},
    {"max_producers", FIELD_COUNT, AT(max_producers), "that the router remembers", "100000",
     .least = 1, .most = 1e7},
    {0},
};

static bool create_boxes(struct mobility *mobility)
{
    const struct tables *tables = mobility->options.tables;
    struct mobile_routes *routes = &mobility->routes;
    size_t workers = tables->options.workers;
    if (!(routes->boxes = regions_reserve(&mobility->regions, workers * sizeof *routes->boxes)))
        return false;
    for (struct letterbox *box = routes->boxes; box < routes->boxes + workers; box++)
        if (!(box->letters =
                  regions_reserve(&mobility->regions, routes->room * sizeof *box->letters)) ||
            !(box->due = regions_reserve(&mobility->regions,
                                         (tables->face_mask + 1UL) * sizeof *box->due)))
            return false;
    return true;
}

static bool set_up(struct mobility *mobility, struct error *error)
{
    const struct mobility_options *options = &mobility->options;
    const struct tables_options *shared = &options->tables->options;
    mobility->regions.source = options->memory;
    mobility->routes = (struct mobile_routes){.room = options->letters,
                                              .face_rate = options->settings.face_rate,
                                              .wake = options->wake,
                                              .context = options->context};
    struct name_table_options keys = {.row_limit = (uint32_t)options->settings.max_producers,
                                      .seed = shared->seed,
                                      .memory = options->memory};
    struct name_table_options routes = keys;
    routes.retired = shared->routes_retired ? shared->routes_retired : shared->retired;
    return (create_boxes(mobility) || fail_memory(error)) &&
           name_table_init(&mobility->keys, &keys, error) &&
           name_table_init(&mobility->routes.table, &routes, error) &&
           (mobility->domain_key = message_key_create(options->domain_key, error)) &&
           (mobility->secret = message_key_create(options->secret, error));
}

struct mobility *mobility_create(const struct mobility_options *options, struct error *error)
{
    struct mobility *mobility = allocated(calloc(1, sizeof *mobility), error);
    if (!mobility)
        return NULL;
    mobility->options = *options;
    bool ready = set_up(mobility, error);
    explicit_bzero(mobility->options.domain_key, sizeof options->domain_key);
    explicit_bzero(mobility->options.secret, sizeof options->secret);
    if (!ready) {
        mobility_destroy(mobility);
        return NULL;
    }
    options->tables->mobile_routes = &mobility->routes;
    return mobility;
}

void mobility_destroy(struct mobility *mobility)
{
    if (!mobility)
        return;
    mobility->options.tables->mobile_routes = NULL;
    edge_forget_keys(mobility);
    name_table_destroy(&mobility->keys);
    name_table_destroy(&mobility->routes.table);
    message_key_destroy(mobility->domain_key);
    message_key_destroy(mobility->secret);
    regions_release(&mobility->regions);
    free(mobility);
}

static const struct greedy_table *begin(struct mobility *mobility, struct exchange_time time)
{
    mobility->time = time;
    mobility->compiled_policy = mobility->options.tables->compiled_policy;
    return compiled_policy_greedy_table(mobility->compiled_policy);
}

/* The engine found this in the name, but perhaps under another policy's prefix. */
static bool find_producer(const struct greedy_table *greedy_table, struct name name,
                          struct producer *producer)
{
    if (!greedy_table || !name_starts_with(name, greedy_table->prefix))
        return false;
    struct name id = mobile_id(name, greedy_table->prefix);
    *producer = (struct producer){{name.bytes, greedy_table->prefix.size + id.size}, id};
    return id.size <= PRODUCER_ID_LIMIT && mobile_is_update(name, id);
}

static enum drop hear(struct mobility *mobility, const struct greedy_table *greedy_table,
                      struct letter *letter)
{
    struct packet interest = {.wire = letter->wire, .size = letter->size};
    struct producer producer;
    if (packet_decode_network(&interest) ||
        !find_producer(greedy_table, packet_name(&interest), &producer))
        return DROP_UPDATE_MALFORMED;
    const struct face *face = tables_face(mobility->options.tables, letter->face);
    if (!face)
        return DROP_FACE_DOWN;
    if (greedy_table_neighbour(greedy_table, letter->face))
        return relay_hear(mobility, producer, letter->face, packet_name(&interest));
    /* A peer that is not in the embedding yet. */
    return face->flags & FACE_PEER ? DROP_UPDATE_FORGED
                                   : edge_hear(mobility, producer, letter, &interest);
}

bool mobility_listen(struct mobility *mobility, struct exchange_time time)
{
    const struct greedy_table *greedy_table = begin(mobility, time);
    const struct mobile_routes *routes = &mobility->routes;
    bool more = false;
    for (uint32_t worker = 0; worker < mobility->options.tables->options.workers; worker++) {
        struct letterbox *box = &routes->boxes[worker];
        for (int i = 0; i < LETTERS_A_CALL && READ_PUBLISHED(box->added) != box->taken; i++) {
            enum drop refusal =
                hear(mobility, greedy_table, &box->letters[box->taken % routes->room]);
            mobility->counts.drops.count[refusal] += refusal != DROP_NONE;
            PUBLISH(box->taken, box->taken + 1);
        }
        more |= READ_PUBLISHED(box->added) != box->taken;
    }
    return more;
}

/* Under a new embedding a producer may have another host, which would know nothing of it until its
 * next Update. */
static bool needs_repeating(const struct mobility *mobility, const struct record *record)
{
    return record->attached && record->policy_serial != mobility->policy_serial &&
           mobility->time.now >= mobility->policy_since + POLICY_SETTLING &&
           record->route.expiry > mobility->time.now && (record->sequence + 1) % (1 << REPEAT_BITS);
}

static void repeat(struct mobility *mobility, struct producer producer, struct record *record)
{
    uint64_t left = record->route.expiry - mobility->time.now;
    relay_announce(
        mobility, producer, record, record->route.face,
        (struct notice){NOTICE_ANNOUNCE, (uint32_t)(left / MILLISECOND), record->sequence + 1, 0});
}

void mobility_tick(struct mobility *mobility, struct exchange_time time)
{
    const struct greedy_table *greedy_table = begin(mobility, time);
    struct name_table *table = &mobility->routes.table;
    if (greedy_table && mobility->policy_serial != mobility->compiled_policy->serial)
        mobility->policy_serial = mobility->compiled_policy->serial,
        mobility->policy_since = time.now;
    for (int seen = 0, repeats = 0; seen < RECORDS_A_TICK && repeats < REPEATS_A_TICK; seen++) {
        const struct name_row *row = name_table_next(table, &mobility->sweep_at);
        if (!row) {
            mobility->sweep_at = 0;
            return;
        }
        struct record record = *(const struct record *)row->value;
        /* A change to the row may free it. */
        uint8_t name[GREEDY_PREFIX_LIMIT + PRODUCER_ID_LIMIT];
        uint8_t *id = greedy_table
                          ? mempcpy(name, greedy_table->prefix.bytes, greedy_table->prefix.size)
                          : name;
        memcpy(id, name_row_name(row).bytes, row->name_size);
        struct producer producer = {{name, (size_t)(id - name) + row->name_size},
                                    {id, row->name_size}};
        struct error ignored; /* it stays, to be tried again */
        if (record.forget_at <= time.now)
            name_table_remove(table, producer.id, &ignored);
        else if (greedy_table && needs_repeating(mobility, &record))
            repeat(mobility, producer, &record), repeats++;
    }
}

struct mobility_counts mobility_count(const struct mobility *mobility)
{
    struct mobility_counts counts = mobility->counts;
    counts.records = name_table_count(&mobility->routes.table);
    return counts;
}
