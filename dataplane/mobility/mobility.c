/* An edge router checks a producer's Update, the cheap parts first and the signature last. Notices
 * between routers then make and end the routes to that producer.
 *
 * An announcement goes greedily to the producer's host. Where it turns a route, a withdrawal goes
 * down the old one: Interests that met what was left there would follow it to nowhere. The higher
 * sequence wins at each router, so notices may be lost or come in any order.
 *
 * A function that returns an enum drop gives DROP_NONE, or why it refused and changed nothing. */
#include "dataplane/mobility/mobility.h"

#include <stdlib.h>

#include <openssl/crypto.h>
#include <openssl/evp.h>

#include "common/clock.h"
#include "dataplane/mobility/notice.h"
#include "dataplane/mobility/update.h"

/* A flood must not keep the thread from its other work. */
enum { LETTERS_A_CALL = 32, RECORDS_A_TICK = 2048, REPEATS_A_TICK = 128 };

/* For a new policy to have reached the other routers too. */
#define POLICY_SETTLING (250 * MILLISECOND)

/* A sequence is the Update's time, over a count of the times that its edge router repeated it. */
enum { REPEAT_BITS = 16 };

/* A row of the routes. It outlasts its route, to refuse whatever older could still come. */
struct producer_record {
    struct mobile_route route;
    uint64_t sequence, forget_at;
    uint64_t before_step; /* the sequence from before the clock was last set; see find_record */
    /* Where the route led before, and until when routers there may still hold theirs. */
    struct mobile_route former;

    /* Where the producer is attached here. */
    bool attached, awaits_reply;
    uint32_t lifetime_ms;
    uint64_t policy_serial; /* under which it was last announced */
    struct link_header reply_header;
    uint8_t reply_digest[DIGEST_COMPONENT_SIZE];
};

struct mobility {
    struct mobility_options options;
    struct mobile_routes routes;
    struct mobility_packet *update_ring; /* of `options.updates` */
    uint64_t updates_added, updates_taken;
    struct name_table keys; /* of struct cached_key */
    struct message_key *domain_key, *secret;
    struct regions regions;
    struct mobility_counts counts;
    struct random random;
    uint64_t verify_due, sweep_at;
    uint64_t policy_serial, policy_since;

    /* For the call at hand. */
    struct exchange_time time;
    const struct compiled_policy *policy;
};

/* One producer's name, with the greedy prefix, and its id alone. */
struct producer {
    struct name name, id;
};

struct cached_key {
    EVP_PKEY *key;
    uint64_t expiry;
};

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

static bool reserve_memory(struct mobility *mobility)
{
    const struct tables *tables = mobility->options.tables;
    size_t slots = tables->options.workers * (tables->faces.mask + 1UL);
    mobility->routes.due = regions_reserve(&mobility->regions, slots * sizeof(uint64_t));
    mobility->update_ring = regions_reserve(&mobility->regions, mobility->options.updates *
                                                                    sizeof(struct mobility_packet));
    return mobility->routes.due && mobility->update_ring;
}

static bool set_up(struct mobility *mobility, struct error *error)
{
    const struct mobility_options *options = &mobility->options;
    const struct tables_options *shared = &options->tables->options;
    mobility->regions.source = options->memory;
    mobility->routes.face_rate = options->settings.face_rate;
    struct name_table_options keys = {.row_limit = (uint32_t)options->settings.max_producers,
                                      .seed = shared->seed,
                                      .memory = options->memory};
    struct name_table_options routes = keys;
    routes.retired = shared->routes_retired ? shared->routes_retired : shared->retired;
    if (!reserve_memory(mobility))
        return fail_memory(error);
    mobility->domain_key = message_key_create(options->domain_key, error);
    mobility->secret = message_key_create(options->secret, error);
    return mobility->domain_key && mobility->secret &&
           name_table_init(&mobility->keys, &keys, error) &&
           name_table_init(&mobility->routes.table, &routes, error);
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
    uint64_t cursor = 0;
    for (const struct name_row *row;
         name_table_count(&mobility->keys) && (row = name_table_next(&mobility->keys, &cursor));)
        EVP_PKEY_free(((const struct cached_key *)row->value)->key);
    name_table_destroy(&mobility->keys);
    name_table_destroy(&mobility->routes.table);
    message_key_destroy(mobility->domain_key);
    message_key_destroy(mobility->secret);
    regions_release(&mobility->regions);
    free(mobility);
}

/* Whether a time since 1970 is within the clock skew of this router's. */
static bool is_recent(const struct mobility *mobility, uint64_t wall)
{
    return clock_distance(wall, mobility->time.wall) <=
           mobility->options.tables->options.cooperation.clock_skew;
}

static uint64_t time_of(uint64_t sequence)
{
    return (sequence >> REPEAT_BITS) * MILLISECOND;
}

/* A copy of the producer's record, which is zeroed if there is none.
 *
 * An Update that was taken while the clocks were ahead would shut out all that follow once they are
 * right. So it gives way to the last one from before the step, and no older one gets in. */
static struct producer_record find_record(const struct mobility *mobility, struct producer producer)
{
    const struct name_row *row = name_table_find(&mobility->routes.table, producer.id);
    if (!row)
        return (struct producer_record){0};
    struct producer_record record = *(const struct producer_record *)row->value;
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

static bool store_record(struct mobility *mobility, struct producer producer,
                         const struct producer_record *record)
{
    struct error full;
    return name_table_put(&mobility->routes.table, producer.id, record, sizeof *record, &full);
}

/* Nothing is sent to a face that leads to no neighbour, such as a producer's. */
static void tell(struct mobility *mobility, struct producer producer, uint32_t face,
                 struct notice notice)
{
    const struct compiled_policy *policy = mobility->policy;
    const struct greedy_neighbour *neighbour = greedy_table_neighbour(policy->greedy_table, face);
    if (!neighbour)
        return;
    struct mobility_packet packet = {.face = face};
    notice.sent = mobility->time.wall;
    notice_write(&packet, producer.name, &notice,
                 (struct notice_link){policy->router, neighbour->router}, mobility->domain_key,
                 (uint32_t)random_next(&mobility->random));
    mobility->counts.notices_out++;
    mobility->options.send(mobility->options.context, &packet);
}

static void withdraw_from(struct mobility *mobility, struct producer producer, uint32_t face,
                          uint64_t sequence)
{
    tell(mobility, producer, face, (struct notice){NOTICE_WITHDRAW, .sequence = sequence});
}

/* Stores the record with its new route. A withdrawal may be lost, so the former face gets one with
 * each notice for as long as its routes could last. */
static enum drop turn(struct mobility *mobility, struct producer producer,
                      struct producer_record *record, struct mobile_route route, uint32_t from,
                      uint64_t sequence)
{
    uint64_t now = mobility->time.now;
    bool turns = record->route.face != from && record->route.expiry > now;
    if (turns)
        record->former = record->route;
    record->route = route;
    record->sequence = sequence;
    record->policy_serial = mobility->policy->serial;
    /* By then, what is older than this is refused for its age. */
    uint64_t skew = mobility->options.tables->options.cooperation.clock_skew;
    record->forget_at = MAX(MAX(route.expiry, record->former.expiry), now + 2 * skew);
    if (!store_record(mobility, producer, record))
        return DROP_UPDATE_NO_ROOM;
    mobility->counts.handoffs += turns && route.face;
    if (record->former.expiry > now && record->former.face != from)
        withdraw_from(mobility, producer, record->former.face, sequence);
    return DROP_NONE;
}

static void reply(struct mobility *mobility, uint32_t face, const struct link_header *header,
                  struct name asked, const struct update_reply *content)
{
    struct mobility_packet packet = {face, .header = *header};
    update_write_reply(&packet, asked, content);
    mobility->options.send(mobility->options.context, &packet);
}

/* Tells a producer that waits here that its routes are whole. */
static void confirm_to_producer(struct mobility *mobility, struct producer producer,
                                struct producer_record *record)
{
    if (!record->awaits_reply)
        return;
    uint8_t bytes[UPDATE_SIZE_LIMIT];
    struct name name = update_name(bytes, producer.name);
    memcpy(bytes + name.size, record->reply_digest, sizeof record->reply_digest);
    name.size += sizeof record->reply_digest;
    reply(mobility, record->route.face, &record->reply_header, name,
          &(struct update_reply){VERDICT_ROUTED, record->lifetime_ms, {0}});
    record->awaits_reply = false;
    store_record(mobility, producer, record); /* else it may be told twice */
}

static void confirm(struct mobility *mobility, struct producer producer,
                    struct producer_record *record)
{
    if (record->attached)
        confirm_to_producer(mobility, producer, record);
    else
        tell(mobility, producer, record->route.face,
             (struct notice){NOTICE_CONFIRM, .sequence = record->sequence});
}

static bool is_usable(const void *tables, uint32_t id)
{
    const struct face *face = tables_face(tables, id);
    return face && READ_ONCE(face->state) != FACE_DOWN;
}

/* Turns the record's route to a face, stores it, and passes the announcement on. */
static enum drop announce(struct mobility *mobility, struct producer producer,
                          struct producer_record *record, uint32_t face, struct notice notice)
{
    struct mobile_route route = {mobility->time.now + notice.lifetime_ms * MILLISECOND, face};
    enum drop refusal = turn(mobility, producer, record, route, face, notice.sequence);
    if (refusal)
        return refusal;
    const struct greedy_table *greedy = mobility->policy->greedy_table;
    struct step room[COORDINATE_DEPTH_LIMIT];
    struct destination host;
    struct greedy_next_hop next_hop = {0};
    if (greedy_locate(&greedy->space, producer.id, room, &host))
        next_hop = greedy_next_hop(greedy, &host, is_usable, mobility->options.tables);
    if (next_hop.arrived)
        confirm(mobility, producer, record);
    else
        tell(mobility, producer, next_hop.face, notice);
    return DROP_NONE;
}

static enum drop take_announcement(struct mobility *mobility, struct producer producer,
                                   struct producer_record *record, uint32_t face,
                                   struct notice notice)
{
    /* Its own withdrawal may have come first, by another way. */
    if (notice.sequence > record->sequence ||
        (notice.sequence == record->sequence && !record->route.face)) {
        record->attached = record->awaits_reply = false;
        return announce(mobility, producer, record, face, notice);
    }
    /* It was overtaken on its way, and has left routes behind it. */
    if (notice.sequence < record->sequence && face != record->route.face)
        withdraw_from(mobility, producer, face, record->sequence);
    return DROP_UPDATE_REPLAYED;
}

static enum drop hear_neighbour(struct mobility *mobility, struct producer producer, uint32_t face,
                                struct name name)
{
    const struct compiled_policy *policy = mobility->policy;
    struct notice_link link = {greedy_table_neighbour(policy->greedy_table, face)->router,
                               policy->router};
    struct notice notice;
    enum drop refusal = notice_read(name, producer.name, &notice, link, mobility->domain_key);
    if (refusal || !is_recent(mobility, notice.sent))
        return refusal ? refusal : DROP_UPDATE_STALE;
    mobility->counts.notices_in++;
    struct producer_record record = find_record(mobility, producer);
    if (notice.kind == NOTICE_ANNOUNCE)
        return take_announcement(mobility, producer, &record, face, notice);
    if (notice.kind == NOTICE_CONFIRM && notice.sequence == record.sequence)
        confirm(mobility, producer, &record);
    if (notice.kind != NOTICE_WITHDRAW || notice.sequence <= record.sequence)
        return DROP_NONE;
    record.attached = record.awaits_reply = false;
    return turn(mobility, producer, &record, (struct mobile_route){0}, face, notice.sequence);
}

/* A challenge is its time and a MAC, so it takes no state. It ties an Update to one face of one
 * router: a copy played elsewhere is refused there, though that router never saw the first. */
static bool make_challenge(const struct mobility *mobility, struct producer producer, uint32_t face,
                           uint64_t issued, uint8_t challenge[CHALLENGE_SIZE])
{
    _Static_assert(CHALLENGE_SIZE == sizeof issued + MESSAGE_MAC_SIZE, "both parts fit");
    uint8_t bytes[8 + 4 + PRODUCER_ID_LIMIT];
    memcpy(tlv_write_fixed(tlv_write_fixed(bytes, issued, 8), face, 4), producer.id.bytes,
           producer.id.size);
    return message_mac(mobility->secret, bytes, 8 + 4 + producer.id.size,
                       tlv_write_fixed(challenge, issued, 8));
}

static enum drop check_freshness(const struct mobility *mobility, struct producer producer,
                                 uint32_t face, const struct update *update)
{
    uint8_t expected[CHALLENGE_SIZE];
    uint64_t issued = 0;
    struct cursor given = cursor_over(update->challenge, CHALLENGE_SIZE);
    if (!cursor_read_fixed(&given, 8, &issued) ||
        !make_challenge(mobility, producer, face, issued, expected) ||
        CRYPTO_memcmp(expected, update->challenge, CHALLENGE_SIZE) != 0)
        return DROP_UPDATE_REPLAYED;
    return mobility->time.now - issued <= CHALLENGE_LIFETIME &&
                   update->time_ms < UINT64_MAX / MILLISECOND &&
                   is_recent(mobility, update->time_ms * MILLISECOND)
               ? DROP_NONE
               : DROP_UPDATE_STALE;
}

/* A missing key is not remembered, so that one works as soon as it is put there. The caller frees
 * the result. */
static EVP_PKEY *key_of(struct mobility *mobility, struct name id)
{
    const struct name_row *row = name_table_find(&mobility->keys, id);
    struct cached_key cached =
        row ? *(const struct cached_key *)row->value : (struct cached_key){0};
    struct error full; /* the key is then read each time */
    if (cached.expiry > mobility->time.now)
        return EVP_PKEY_up_ref(cached.key) ? cached.key : NULL;
    name_table_remove(&mobility->keys, id, &full); /* with no readers, it cannot fail */
    EVP_PKEY_free(cached.key);
    cached = (struct cached_key){mobility->options.find_key(mobility->options.context, id),
                                 mobility->time.now + mobility->options.settings.key_lifetime};
    mobility->counts.keys_read += !!cached.key;
    if (cached.key && name_table_put(&mobility->keys, id, &cached, sizeof cached, &full))
        EVP_PKEY_up_ref(cached.key);
    return cached.key;
}

static enum drop check_signature(struct mobility *mobility, struct producer producer,
                                 const struct update *update)
{
    if (!rate_allows(&mobility->verify_due, mobility->options.settings.verify_rate,
                     mobility->time.now))
        return DROP_UPDATE_RATE;
    EVP_PKEY *key = key_of(mobility, producer.id);
    if (!key)
        return DROP_UPDATE_UNKNOWN;
    mobility->counts.verified++;
    bool sound = update_verify(update, key);
    EVP_PKEY_free(key);
    return sound ? DROP_NONE : DROP_UPDATE_FORGED;
}

static enum drop take_update(struct mobility *mobility, struct producer producer,
                             const struct mobility_packet *packet, const struct packet *interest)
{
    struct update update;
    if (!update_read(interest, producer.name, &update))
        return DROP_UPDATE_MALFORMED;
    struct producer_record record = find_record(mobility, producer);
    struct notice notice = {NOTICE_ANNOUNCE, .sequence = update.time_ms << REPEAT_BITS};
    enum drop refusal = check_freshness(mobility, producer, packet->face, &update);
    if (!refusal && notice.sequence <= record.sequence)
        refusal = DROP_UPDATE_REPLAYED;
    if (!refusal)
        refusal = check_signature(mobility, producer, &update);
    if (refusal)
        return refusal;

    uint64_t lifetime = MAX(update.lifetime_ms * MILLISECOND, UPDATE_LIFETIME_LEAST);
    notice.lifetime_ms = record.lifetime_ms =
        (uint32_t)(MIN(lifetime, mobility->options.settings.max_lifetime) / MILLISECOND);
    record.attached = record.awaits_reply = true;
    record.reply_header = packet->header;
    memcpy(record.reply_digest, update.signed_name.end, sizeof record.reply_digest);
    refusal = announce(mobility, producer, &record, packet->face, notice);
    mobility->counts.updates += !refusal;
    return refusal;
}

static enum drop hear_producer(struct mobility *mobility, struct producer producer,
                               const struct mobility_packet *packet, const struct packet *interest)
{
    static const uint8_t verdicts[DROP_COUNT] = {
        [DROP_UPDATE_FORGED] = VERDICT_FORGED,       [DROP_UPDATE_REPLAYED] = VERDICT_REPLAYED,
        [DROP_UPDATE_STALE] = VERDICT_STALE,         [DROP_UPDATE_UNKNOWN] = VERDICT_UNKNOWN,
        [DROP_UPDATE_MALFORMED] = VERDICT_MALFORMED, [DROP_UPDATE_RATE] = VERDICT_BUSY,
        [DROP_UPDATE_NO_ROOM] = VERDICT_BUSY};
    struct name name = packet_name(interest);
    size_t tail = name.size - producer.name.size - UPDATE_KEYWORD_SIZE;
    if (tail && tail != DIGEST_COMPONENT_SIZE)
        return DROP_UPDATE_MALFORMED;
    enum drop refusal = tail ? take_update(mobility, producer, packet, interest) : DROP_NONE;
    struct update_reply content = {.verdict = refusal ? verdicts[refusal] : VERDICT_CHALLENGE};
    if (refusal || (!tail && make_challenge(mobility, producer, packet->face, mobility->time.now,
                                            content.challenge)))
        reply(mobility, packet->face, &packet->header, name, &content);
    return refusal;
}

static const struct greedy_table *begin(struct mobility *mobility, struct exchange_time time)
{
    mobility->time = time;
    mobility->policy = mobility->options.tables->compiled_policy;
    return compiled_policy_greedy_table(mobility->policy);
}

/* The engine found this in the name, but perhaps under another policy's prefix. */
static bool find_producer(const struct greedy_table *greedy, struct name name,
                          struct producer *producer)
{
    if (!greedy || !name_starts_with(name, greedy->prefix))
        return false;
    struct name id = mobile_id(name, greedy->prefix);
    *producer = (struct producer){{name.bytes, greedy->prefix.size + id.size}, id};
    return id.size <= PRODUCER_ID_LIMIT && mobile_is_update(name, id);
}

static enum drop hear(struct mobility *mobility, const struct greedy_table *greedy,
                      struct mobility_packet *packet)
{
    struct packet interest = {.wire = packet->wire, .size = packet->size};
    struct producer producer;
    if (packet_decode_network(&interest) ||
        !find_producer(greedy, packet_name(&interest), &producer))
        return DROP_UPDATE_MALFORMED;
    const struct face *face = tables_face(mobility->options.tables, packet->face);
    if (!face)
        return DROP_FACE_DOWN;
    if (greedy_table_neighbour(greedy, packet->face))
        return hear_neighbour(mobility, producer, packet->face, packet_name(&interest));
    /* A peer that is not in the embedding yet. */
    return face->flags & FACE_PEER ? DROP_UPDATE_FORGED
                                   : hear_producer(mobility, producer, packet, &interest);
}

bool mobility_post(struct mobility *mobility, const struct packet *interest)
{
    uint32_t room = mobility->options.updates;
    if (mobility->updates_added - mobility->updates_taken == room)
        return false;
    struct mobility_packet *packet = &mobility->update_ring[mobility->updates_added++ % room];
    packet->face = interest->face;
    packet->size = interest->size;
    packet->header = (struct link_header){.token_size = interest->link.token_size};
    token_copy(packet->header.token, interest->link.token, interest->link.token_size);
    memcpy(packet->wire, interest->wire, interest->size);
    return true;
}

bool mobility_listen(struct mobility *mobility, struct exchange_time time)
{
    const struct greedy_table *greedy = begin(mobility, time);
    for (int i = 0; i < LETTERS_A_CALL && mobility->updates_taken != mobility->updates_added; i++) {
        uint64_t place = mobility->updates_taken++ % mobility->options.updates;
        enum drop refusal = hear(mobility, greedy, &mobility->update_ring[place]);
        mobility->counts.drops.count[refusal] += refusal != DROP_NONE;
    }
    return mobility->updates_taken != mobility->updates_added;
}

/* Under a new embedding a producer may have another host, which would know nothing of it until its
 * next Update. */
static bool needs_repeating(const struct mobility *mobility, const struct producer_record *record)
{
    return record->attached && record->policy_serial != mobility->policy_serial &&
           mobility->time.now >= mobility->policy_since + POLICY_SETTLING &&
           record->route.expiry > mobility->time.now && (record->sequence + 1) % (1 << REPEAT_BITS);
}

static void repeat(struct mobility *mobility, struct producer producer,
                   struct producer_record *record)
{
    uint64_t left = record->route.expiry - mobility->time.now;
    announce(
        mobility, producer, record, record->route.face,
        (struct notice){NOTICE_ANNOUNCE, (uint32_t)(left / MILLISECOND), record->sequence + 1, 0});
}

void mobility_tick(struct mobility *mobility, struct exchange_time time)
{
    const struct greedy_table *greedy = begin(mobility, time);
    struct name_table *table = &mobility->routes.table;
    if (greedy && mobility->policy_serial != mobility->policy->serial) {
        mobility->policy_serial = mobility->policy->serial;
        mobility->policy_since = time.now;
    }
    for (int seen = 0, repeats = 0; seen < RECORDS_A_TICK && repeats < REPEATS_A_TICK; seen++) {
        const struct name_row *row = name_table_next(table, &mobility->sweep_at);
        if (!row) {
            mobility->sweep_at = 0;
            return;
        }
        struct producer_record record = *(const struct producer_record *)row->value;
        /* A change to the row may free it. */
        uint8_t name[GREEDY_PREFIX_LIMIT + PRODUCER_ID_LIMIT];
        uint8_t *id = greedy ? mempcpy(name, greedy->prefix.bytes, greedy->prefix.size) : name;
        memcpy(id, name_row_name(row).bytes, row->name_size);
        struct producer producer = {{name, (size_t)(id - name) + row->name_size},
                                    {id, row->name_size}};
        struct error ignored; /* it stays, to be tried again */
        if (record.forget_at <= time.now) {
            name_table_remove(table, producer.id, &ignored);
        } else if (greedy && needs_repeating(mobility, &record)) {
            repeat(mobility, producer, &record);
            repeats++;
        }
    }
}

struct mobility_counts mobility_count(const struct mobility *mobility)
{
    struct mobility_counts counts = mobility->counts;
    counts.records = name_table_count(&mobility->routes.table);
    return counts;
}
