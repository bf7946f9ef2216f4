#include "dataplane/engine/prefix_askers.h"

#include "dataplane/engine/linger.h"

#define NOBODY UINT32_MAX

struct asker_note {
    uint64_t workers;     /* still to visit */
    uint64_t stored_sum;  /* what the Data's own worker held under its name when it left */
    uint32_t prefix_size; /* of the asker's name, or NOBODY */
    struct asker asker;
    bool asked;
    bool whole_name_waits;
};

void prefix_walk_start(struct prefix_walk *walk, const struct engine *engine, uint32_t worker,
                       struct name name)
{
    walk->engine = engine;
    walk->worker = worker;
    walk->name_size = name.size;
    walk->at = prefixes_of(name);
    walk->hasher.hashed = 0;
}

bool prefix_walk_next(struct prefix_walk *walk)
{
    const struct engine *engine = walk->engine;
    const struct pit_watch *watch = engine->tables->watches[walk->worker];
    while (prefix_shapes_seek(&watch->shapes, &walk->at) &&
           walk->at.prefix.size < walk->name_size) {
        walk->prefix = walk->at.prefix;
        walk->hash = prefix_hash(&walk->hasher, walk->prefix, engine->hash_seed);
        prefixes_next(&walk->at);
        if (hash_shard(walk->hash, engine->workers) == walk->worker &&
            pit_watch_has(watch, walk->hash))
            return true;
    }
    return false;
}

uint64_t prefix_askers_elsewhere(const struct engine *engine, struct name name)
{
    uint64_t workers = 0;
    for (uint32_t worker = 0; worker < engine->workers; worker++) {
        if (worker == engine->worker || !READ_ONCE(engine->tables->watches[worker]->shapes.total))
            continue;
        struct prefix_walk walk;
        prefix_walk_start(&walk, engine, worker, name);
        workers |= (uint64_t)prefix_walk_next(&walk) << worker;
    }
    return workers;
}

/* The next live entry for the Data's whole name, whatever digest it wants; or for a proper prefix.
 */
static struct pit_entry *next_entry(const struct engine *engine, struct probe *probe,
                                    const struct packet *data, struct name name, uint64_t hash)
{
    bool whole = name.size == data->name_size;
    for (struct pit_entry *entry; (entry = pit_next(&engine->pit, probe, hash));) {
        struct name asked = pit_entry_name(entry);
        if (entry->selectors & SELECT_DIGEST)
            asked.size -= DIGEST_COMPONENT_SIZE;
        if (entry->expiry > engine->now &&
            (whole || selectors_allow_longer_name(entry->selectors)) && name_equal(asked, name))
            return entry;
    }
    return NULL;
}

/* Returns the first entry for which a downstream waits, or NULL. Entries that linger hear of the
 * Data now, since it will not be delivered if there are only those. */
static const struct pit_entry *visit_name(struct engine *engine, const struct packet *data,
                                          struct name name, uint64_t hash)
{
    const struct pit_entry *first = NULL;
    struct probe probe = hash_index_probe(&engine->pit.index, hash);
    for (struct pit_entry *entry; (entry = next_entry(engine, &probe, data, name, hash));) {
        if (entry_lingers(entry))
            linger_note_data(engine, entry, data);
        else if (!first)
            first = entry;
    }
    return first;
}

/* An application can register a prefix of its own, and draw any Interest there with a hint. So its
 * answer does not count where a route other than the default says that the name lies elsewhere. */
static bool may_answer_hints(const struct engine *engine, const struct packet *data)
{
    const struct face *face = tables_face(engine->tables, data->face);
    if (face && !(face->flags & FACE_LOCAL))
        return true;
    const struct name_row *row = name_table_longest(&engine->tables->fib, packet_name(data));
    if (!row || !row->name_size)
        return true;
    struct next_hops routes = fib_next_hops(row);
    for (size_t i = 0; i < routes.count; i++)
        if (routes.hops[i].face == data->face)
            return true;
    return false;
}

static bool asked_for(const struct engine *engine, const struct packet *data, struct name name,
                      uint64_t hash)
{
    struct probe probe = hash_index_probe(&engine->pit.index, hash);
    for (const struct pit_entry *entry; (entry = next_entry(engine, &probe, data, name, hash));) {
        const struct pit_out *out = pit_find_out(entry, data->face);
        if (!out || entry_lingers(entry) || out->reach == REACH_DISTRUSTED)
            continue;
        if (!out_had_hint(out) || may_answer_hints(engine, data))
            return true;
    }
    return false;
}

bool askers_asked_here(const struct engine *engine, const struct packet *data)
{
    if (asked_for(engine, data, packet_name(data), data->hash))
        return true;
    struct prefix_walk walk;
    for (prefix_walk_start(&walk, engine, engine->worker, packet_name(data));
         prefix_walk_next(&walk);)
        if (asked_for(engine, data, walk.prefix, walk.hash))
            return true;
    return false;
}

static void visit(struct engine *engine, struct work *work, struct asker_note *note)
{
    const struct packet *data = work->packet;
    struct prefix_walk walk;
    prefix_walk_start(&walk, engine, engine->worker, packet_name(data));
    while (prefix_walk_next(&walk) && walk.prefix.size < note->prefix_size) {
        const struct pit_entry *entry = visit_name(engine, data, walk.prefix, walk.hash);
        if (entry) {
            note->prefix_size = (uint32_t)walk.prefix.size;
            note->asker = asker_of(engine, work, entry);
        }
    }
    note->asked = note->asked || askers_asked_here(engine, data);
    if (note->workers) {
        uint32_t next = relay_take_worker(&note->workers);
        relay_send(engine, next, relay_wrap(engine, data, RELAY_FIND_ASKER, note, sizeof *note));
    } else if (note->prefix_size != NOBODY || note->whole_name_waits) {
        relay_send(engine, hash_shard(data->hash, engine->workers),
                   relay_wrap(engine, data, RELAY_SOLICITED, note, sizeof *note));
    } else {
        drop(engine, DROP_UNSOLICITED_DATA);
    }
}

/* A checksum of the stored Data with this packet's name; 0 where there is none. */
static uint64_t stored_sum(const struct engine *engine, const struct packet *data)
{
    const struct stored *stored = store_find(&engine->store, packet_name(data), data->hash);
    return stored ? name_hash((struct name){stored->wire, stored->size}, engine->hash_seed) | 1 : 0;
}

void prefix_askers_find(struct engine *engine, struct work *work, uint64_t workers)
{
    const struct packet *data = work->packet;
    struct asker_note note = {.workers = workers,
                              .stored_sum = stored_sum(engine, data),
                              .prefix_size = NOBODY,
                              .whole_name_waits =
                                  visit_name(engine, data, packet_name(data), data->hash)};
    visit(engine, work, &note);
}

void prefix_askers_resume(struct engine *engine, struct work *work)
{
    struct asker_note note;
    relay_unwrap(work->packet, &note);
    visit(engine, work, &note);
}

struct prefix_askers prefix_askers_result(const struct engine *engine, struct packet *data)
{
    struct asker_note note;
    relay_unwrap(data, &note);
    uint64_t sum = stored_sum(engine, data);
    return (struct prefix_askers){.any = note.prefix_size != NOBODY,
                                  .shortest = note.asker,
                                  .asked = note.asked,
                                  .outdated = sum && sum != note.stored_sum};
}
