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

static struct name address_key_of(struct address_key *key, const struct face *face)
{
    if (face_is_stream(face)) {
        struct address_text uri = address_format(&face->remote);
        return make_key(key, UINT8_MAX, 0, uri.text, face->accepted ? 0 : strlen(uri.text));
    }
    if (face->remote.kind == ADDRESS_MEMIF)
        return make_key(key, face->via, 0, "", 0);
    if (face->remote.kind == ADDRESS_UDP)
        return udp_key(key, face->via | (face_is_on_port(face) ? ON_PORT : 0),
                       &face->remote.socket);
    return make_key(key, face->via, face->vlan, &face->remote.mac, RTE_ETHER_ADDR_LEN);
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

uint32_t face_table_find_ether(const struct face_table *faces, uint8_t port, uint16_t vlan,
                               const struct rte_ether_addr *mac)
{
    struct address_key key;
    return find(&faces->by_address, make_key(&key, port, vlan, mac, RTE_ETHER_ADDR_LEN));
}

uint32_t face_table_find_udp(const struct face_table *faces, uint8_t socket,
                             const union socket_address *remote)
{
    struct address_key key;
    return find(&faces->by_address, udp_key(&key, socket, remote));
}

uint32_t face_table_find_udp_on_port(const struct face_table *faces, uint8_t port,
                                     const union socket_address *remote)
{
    return face_table_find_udp(faces, port | ON_PORT, remote);
}

uint32_t face_table_find_memif(const struct face_table *faces, uint8_t port)
{
    struct address_key key;
    return find(&faces->by_address, make_key(&key, port, 0, "", 0));
}

uint32_t face_table_find_same(const struct face_table *faces, const struct face *face)
{
    struct address_key key;
    return find(&faces->by_address, address_key_of(&key, face));
}

struct face *face_table_find_name(const struct face_table *faces, const char *name)
{
    struct address_key key;
    return face_table_get(faces, find(&faces->by_name, name_key(&key, name)));
}

bool face_table_init(struct face_table *faces, struct tables *tables, struct error *error)
{
    faces->tables = tables;
    struct name_table_options options = {.row_limit = tables->options.face_limit + 1,
                                         .seed = tables->options.seed,
                                         .memory = &memory_lazy,
                                         .retired = tables->options.retired};
    faces->faces_by_origin = calloc(ORIGIN_COUNT, sizeof *faces->faces_by_origin);
    return allocated(faces->faces_by_origin, error) &&
           name_table_init(&faces->by_address, &options, error) &&
           name_table_init(&faces->by_name, &options, error);
}

void face_table_destroy(struct face_table *faces)
{
    uint32_t slot = 0;
    for (struct face *face; faces->tables && (face = face_table_next(faces, &slot));)
        free(face);
    name_table_destroy(&faces->by_address);
    name_table_destroy(&faces->by_name);
    free(faces->faces_by_origin);
}

struct face *face_table_next(const struct face_table *faces, uint32_t *slot)
{
    while (*slot <= faces->tables->face_mask) {
        struct face *face = READ_PUBLISHED(faces->tables->faces[(*slot)++]);
        if (face)
            return (struct face *)face;
    }
    return NULL;
}

void face_table_limit(struct face_table *faces, struct face *face, uint32_t interest_rate)
{
    face->interest_rate = interest_rate;
    tables_limit_face(faces->tables, face, interest_rate);
}

static bool has_address(const struct face *face)
{
    return !face->accepted && !address_is_unresolved(&face->remote);
}

static void free_face(void *owner, void *face)
{
    free(face);
}

static void charge_origin(struct face_table *faces, struct origin origin, int change)
{
    if (origin.own)
        COUNTER_ADD(faces->faces_by_origin[origin.own], change);
    if (origin.network)
        COUNTER_ADD(faces->faces_by_origin[origin.network], change);
}

/* The retired list must have room for three. */
static void retire(struct face_table *faces, struct face *face)
{
    struct address_key key;
    struct error impossible;
    name_table_remove(&faces->by_address, address_key_of(&key, face), &impossible);
    name_table_remove(&faces->by_name, name_key(&key, face->name), &impossible);
    tables_remove_face(faces->tables, face);
    charge_origin(faces, face->origin, -1);
    retired_add(faces->tables->options.retired, free_face, NULL, face);
}

struct face *face_table_add(struct face_table *faces, const struct face *face, struct error *error)
{
    struct face *added = malloc(sizeof *added);
    if (!added || !retired_reserve(faces->tables->options.retired, 5)) {
        free(added);
        return allocated(NULL, error);
    }
    *added = *face;
    added->came_named = *face->name != '\0';
    added->congestion = faces->congestion;
    if (face->flags & FACE_LOCAL)
        added->congestion.interval = faces->congestion.local_interval;
    if (!tables_add_face(faces->tables, added, error)) {
        free(added);
        return NULL;
    }
    charge_origin(faces, face->origin, 1);
    face_table_limit(faces, added,
                     face->persistency == FACE_ON_DEMAND ? faces->interest_rate
                                                         : face->interest_rate);
    return added;
}

bool face_table_index(struct face_table *faces, struct face *face, struct error *error)
{
    struct address_key key;
    const uint32_t *id = &face->id;
    if ((!has_address(face) ||
         name_table_put(&faces->by_address, address_key_of(&key, face), id, sizeof *id, error)) &&
        (!*face->name ||
         name_table_put(&faces->by_name, name_key(&key, face->name), id, sizeof *id, error)))
        return true;
    retire(faces, face);
    return false;
}

struct face *face_table_replace(struct face_table *faces, struct face *old, const struct face *face,
                                struct error *error)
{
    struct retired *retired = faces->tables->options.retired;
    struct face *added = malloc(sizeof *added);
    if (!added || !retired_reserve(retired, 4)) {
        free(added);
        return allocated(NULL, error);
    }
    *added = *face;
    struct address_key key;
    const uint32_t *id = &old->id;
    if (has_address(added) &&
        !name_table_put(&faces->by_address, address_key_of(&key, added), id, sizeof *id, error)) {
        free(added);
        return NULL;
    }
    struct error impossible;
    name_table_remove(&faces->by_address, address_key_of(&key, old), &impossible);
    PUBLISH(faces->tables->faces[*id & faces->tables->face_mask], added);
    retired_add(retired, free_face, NULL, old);
    return added;
}

bool face_table_rename(struct face_table *faces, struct face *face, const char *name,
                       struct error *error)
{
    struct address_key key;
    const uint32_t *id = &face->id;
    bool done =
        name_table_remove(&faces->by_name, name_key(&key, face->name), error) &&
        (!*name || name_table_put(&faces->by_name, name_key(&key, name), id, sizeof *id, error));
    snprintf(face->name, sizeof face->name, "%s", done ? name : "");
    return done;
}

bool face_table_remove(struct face_table *faces, struct face *face, struct error *error)
{
    if (!retired_reserve(faces->tables->options.retired, 3))
        return fail_memory(error);
    retire(faces, face);
    return true;
}

struct face_label face_label(const struct face *face)
{
    struct face_label label;
    if (*face->name)
        memcpy(label.text, face->name, sizeof label.text);
    else
        snprintf(label.text, sizeof label.text, "%u", face->id);
    return label;
}

/* Faces on different ports, VLANs or listeners can have one remote. */
static struct face *find_remote(const struct face_table *faces, const char *uri,
                                struct error *error)
{
    struct face *found = NULL;
    uint32_t slot = 0, count = 0;
    struct error several;
    error_set(&several, ERROR_INPUT, "several faces have the remote %.100s; name one of", uri);
    for (struct face *face; (face = face_table_next(faces, &slot));) {
        if (strcasecmp(uri, address_format(&face->remote).text) != 0)
            continue;
        error_append(&several, "%s %s", count++ ? "," : "", face_label(face).text);
        found = face;
    }
    if (count > 1)
        *error = several;
    else if (!count)
        error_set(error, ERROR_INPUT, "no face has the remote %.100s; see `cairn face list`", uri);
    return count == 1 ? found : NULL;
}

struct face *face_table_find_named(const struct face_table *faces, const char *word,
                                   struct error *error)
{
    struct face *named = face_table_find_name(faces, word);
    if (named)
        return named;
    if (*word && !word[strspn(word, "0123456789")]) {
        struct face *face =
            strlen(word) < 10 ? face_table_get(faces, strtoul(word, NULL, 10)) : NULL;
        if (!face)
            error_set(error, ERROR_INPUT, "no face has the id %.20s; see `cairn face list`", word);
        return face;
    }
    if (strstr(word, "://"))
        return find_remote(faces, word, error);
    const char *names[256 + 1];
    size_t count = 0;
    uint32_t slot = 0;
    for (struct face *face; (face = face_table_next(faces, &slot));)
        if (*face->name && count < COUNT_OF(names) - 1)
            names[count++] = face->name;
    names[count] = NULL;
    long near = text_choose(word, "face", text_array_at, names, error);
    if (near >= 0)
        error_set(error, ERROR_INPUT, "unknown face '%s'; did you mean '%s'?", word, names[near]);
    return NULL;
}
