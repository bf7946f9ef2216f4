#include "dataplane/face/face_table.h"

#include <stdio.h>
#include <stdlib.h>

enum { ON_PORT = 0x80 }; /* added to its number, to tell it from a socket's */

/* An address or a face's name as an NDN name of one component, which lets a name_table hold it. */
struct address_key {
    uint8_t bytes[8 + sizeof(struct address_text)];
};

static struct name make_key(struct address_key *key, uint8_t via, uint16_t number,
                            const void *address, size_t size)
{
    uint8_t *at = tlv_write_head(key->bytes, COMPONENT_GENERIC, 3 + size);
    at = tlv_write_fixed(tlv_write_fixed(at, via, 1), number, 2);
    return (struct name){key->bytes, (size_t)((uint8_t *)mempcpy(at, address, size) - key->bytes)};
}

/* The three kinds differ in size. An IPv6 address is followed by its scope. */
static struct name udp_key(struct address_key *key, uint8_t socket,
                           const union socket_address *remote)
{
    if (remote->any.sa_family == AF_INET)
        return make_key(key, socket, remote->v4.sin_port, &remote->v4.sin_addr, 4);
    return make_key(key, socket, remote->v6.sin6_port,
                    (const char *)remote + offsetof(struct sockaddr_in6, sin6_addr), 20);
}

static struct name link_key(struct address_key *key, const struct link *link)
{
    if (link_is_stream(link)) {
        struct address_text uri = address_format(&link->remote);
        return make_key(key, UINT8_MAX, 0, uri.text, link->accepted ? 0 : strlen(uri.text));
    }
    if (link->remote.kind == ADDRESS_MEMIF)
        return make_key(key, link->via, 0, "", 0);
    if (link->remote.kind == ADDRESS_UDP)
        return udp_key(key, link->via | (link_is_on_port(link) ? ON_PORT : 0),
                       &link->remote.socket);
    return make_key(key, link->via, link->vlan, &link->remote.mac, RTE_ETHER_ADDR_LEN);
}

static struct name name_key(struct address_key *key, const char *name)
{
    return make_key(key, 0, 0, name, strnlen(name, FACE_NAME_LIMIT + 1));
}

static uint32_t find(const struct name_table *table, struct name key)
{
    const struct name_row *row = name_table_find(table, key);
    return row ? *(const uint32_t *)row->value : 0;
}

uint32_t links_find_ether(const struct links *links, uint8_t port, uint16_t vlan,
                          const struct rte_ether_addr *mac)
{
    struct address_key key;
    return find(&links->by_address, make_key(&key, port, vlan, mac, RTE_ETHER_ADDR_LEN));
}

uint32_t links_find_udp(const struct links *links, uint8_t socket,
                        const union socket_address *remote)
{
    struct address_key key;
    return find(&links->by_address, udp_key(&key, socket, remote));
}

uint32_t links_find_udp_on_port(const struct links *links, uint8_t port,
                                const union socket_address *remote)
{
    return links_find_udp(links, port | ON_PORT, remote);
}

uint32_t links_find_memif(const struct links *links, uint8_t port)
{
    struct address_key key;
    return find(&links->by_address, make_key(&key, port, 0, "", 0));
}

uint32_t links_find_same(const struct links *links, const struct link *link)
{
    struct address_key key;
    return find(&links->by_address, link_key(&key, link));
}

struct link *links_find_name(const struct links *links, const char *name)
{
    struct address_key key;
    return links_get(links, find(&links->by_name, name_key(&key, name)));
}

bool links_init(struct links *links, struct tables *tables, struct error *error)
{
    links->tables = tables;
    rib_init(&links->rib, &tables->fib);
    struct name_table_options options = {.row_limit = tables->options.face_limit + 1,
                                         .seed = tables->options.seed,
                                         .memory = &memory_lazy,
                                         .retired = tables->options.retired};
    links->faces_by_origin = calloc(ORIGIN_COUNT, sizeof *links->faces_by_origin);
    return allocated(links->faces_by_origin, error) &&
           name_table_init(&links->by_address, &options, error) &&
           name_table_init(&links->by_name, &options, error);
}

void links_destroy(struct links *links)
{
    uint32_t slot = 0;
    for (struct link *link; links->tables && (link = links_next(links, &slot));)
        free(link);
    name_table_destroy(&links->by_address);
    name_table_destroy(&links->by_name);
    rib_destroy(&links->rib);
    free(links->faces_by_origin);
}

struct link *links_next(const struct links *links, uint32_t *slot)
{
    while (*slot <= links->tables->face_mask) {
        struct face *face = READ_PUBLISHED(links->tables->faces[(*slot)++]);
        if (face)
            return (struct link *)face;
    }
    return NULL;
}

static struct traffic slot_traffic(const struct links *links, uint32_t id)
{
    struct traffic total = {0};
    for (uint32_t worker = 0; worker < links->tables->options.workers; worker++)
        engine_count_face(links->engines[worker], id, &total);
    return total;
}

struct traffic links_traffic(const struct links *links, const struct link *link)
{
    struct traffic traffic = slot_traffic(links, link->face.id);
#define LESS_EARLIER(name) traffic.name -= link->earlier.name;
    TRAFFIC_COUNTERS(LESS_EARLIER)
    return traffic;
}

uint64_t links_pit_places(const struct links *links, const struct link *link)
{
    uint64_t places = 0;
    for (uint32_t worker = 0; worker < links->tables->options.workers; worker++)
        places += engine_pit_places(links->engines[worker], link->face.id);
    return places;
}

void links_limit(struct links *links, struct link *link, uint32_t interest_rate)
{
    link->interest_rate = interest_rate;
    tables_limit_face(links->tables, &link->face, interest_rate);
}

static bool has_address(const struct link *link)
{
    return !link->accepted && !address_is_unresolved(&link->remote);
}

static void free_link(void *owner, void *link)
{
    free(link);
}

static void charge_origin(struct links *links, struct origin origin, int faces)
{
    if (origin.own)
        COUNTER_ADD(links->faces_by_origin[origin.own], faces);
    if (origin.network)
        COUNTER_ADD(links->faces_by_origin[origin.network], faces);
}

/* The retired list must have room for three. */
static void retire(struct links *links, struct link *link)
{
    struct address_key key;
    struct error impossible;
    name_table_remove(&links->by_address, link_key(&key, link), &impossible);
    name_table_remove(&links->by_name, name_key(&key, link->name), &impossible);
    tables_remove_face(links->tables, &link->face);
    charge_origin(links, link->origin, -1);
    retired_add(links->tables->options.retired, free_link, NULL, link);
}

struct link *links_add(struct links *links, const struct link *link, struct error *error)
{
    struct link *added = malloc(sizeof *added);
    if (!added || !retired_reserve(links->tables->options.retired, 5)) {
        free(added);
        return allocated(NULL, error);
    }
    *added = *link;
    added->came_named = *link->name != '\0';
    added->congestion = links->congestion;
    if (link->face.flags & FACE_LOCAL)
        added->congestion.interval = links->congestion.local_interval;
    if (!tables_add_face(links->tables, &added->face, error)) {
        free(added);
        return NULL;
    }
    charge_origin(links, link->origin, 1);
    /* Nothing can reach the face before its address is known, so its slot's counts stand still. */
    added->earlier = slot_traffic(links, added->face.id);
    links_limit(links, added,
                link->persistency == FACE_ON_DEMAND ? links->interest_rate : link->interest_rate);
    struct address_key key;
    const uint32_t *id = &added->face.id;
    if ((!has_address(link) ||
         name_table_put(&links->by_address, link_key(&key, added), id, sizeof *id, error)) &&
        (!*link->name ||
         name_table_put(&links->by_name, name_key(&key, link->name), id, sizeof *id, error)))
        return added;
    retire(links, added);
    return NULL;
}

struct link *links_replace(struct links *links, struct link *old, const struct link *link,
                           struct error *error)
{
    struct retired *retired = links->tables->options.retired;
    struct link *added = malloc(sizeof *added);
    if (!added || !retired_reserve(retired, 4)) {
        free(added);
        return allocated(NULL, error);
    }
    *added = *link;
    struct address_key key;
    const uint32_t *id = &old->face.id;
    if (has_address(added) &&
        !name_table_put(&links->by_address, link_key(&key, added), id, sizeof *id, error)) {
        free(added);
        return NULL;
    }
    struct error impossible;
    name_table_remove(&links->by_address, link_key(&key, old), &impossible);
    PUBLISH(links->tables->faces[*id & links->tables->face_mask], &added->face);
    retired_add(retired, free_link, NULL, old);
    return added;
}

bool links_rename(struct links *links, struct link *link, const char *name, struct error *error)
{
    struct address_key key;
    const uint32_t *id = &link->face.id;
    bool done =
        name_table_remove(&links->by_name, name_key(&key, link->name), error) &&
        (!*name || name_table_put(&links->by_name, name_key(&key, name), id, sizeof *id, error));
    snprintf(link->name, sizeof link->name, "%s", done ? name : "");
    return done;
}

bool links_remove(struct links *links, struct link *link, struct error *error)
{
    if ((link->routed || link->registered) &&
        !rib_remove_face(&links->rib, link->face.id, link->routed, error))
        return false;
    if (!retired_reserve(links->tables->options.retired, 3))
        return fail_memory(error);
    retire(links, link);
    return true;
}

struct link_label link_label(const struct link *link)
{
    struct link_label label;
    if (*link->name)
        memcpy(label.text, link->name, sizeof label.text);
    else
        snprintf(label.text, sizeof label.text, "%u", link->face.id);
    return label;
}

/* Faces on different ports, VLANs or listeners can have one remote. */
static struct link *find_remote(const struct links *links, const char *uri, struct error *error)
{
    struct link *found = NULL;
    uint32_t slot = 0, count = 0;
    struct error several;
    error_set(&several, ERROR_INPUT, "several faces have the remote %.100s; name one of", uri);
    for (struct link *link; (link = links_next(links, &slot));) {
        if (strcasecmp(uri, address_format(&link->remote).text) != 0)
            continue;
        error_append(&several, "%s %s", count++ ? "," : "", link_label(link).text);
        found = link;
    }
    if (count > 1)
        *error = several;
    else if (!count)
        error_set(error, ERROR_INPUT, "no face has the remote %.100s; see `cairn face list`", uri);
    return count == 1 ? found : NULL;
}

struct link *links_find_named(const struct links *links, const char *word, struct error *error)
{
    struct link *named = links_find_name(links, word);
    if (named)
        return named;
    if (*word && !word[strspn(word, "0123456789")]) {
        struct link *link = strlen(word) < 10 ? links_get(links, strtoul(word, NULL, 10)) : NULL;
        if (!link)
            error_set(error, ERROR_INPUT, "no face has the id %.20s; see `cairn face list`", word);
        return link;
    }
    if (strstr(word, "://"))
        return find_remote(links, word, error);
    const char *names[256 + 1];
    size_t count = 0;
    uint32_t slot = 0;
    for (struct link *link; (link = links_next(links, &slot));)
        if (*link->name && count < COUNT_OF(names) - 1)
            names[count++] = link->name;
    names[count] = NULL;
    long near = text_choose(word, "face", text_array_at, names, error);
    if (near >= 0)
        error_set(error, ERROR_INPUT, "unknown face '%s'; did you mean '%s'?", word, names[near]);
    return NULL;
}
