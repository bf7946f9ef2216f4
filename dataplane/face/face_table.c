#include "dataplane/face/face_table.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/net/ip_host.h"
#include "common/text/text.h"

/* An address or a face's name as an NDN name of one component, which lets a name_table hold it. */
struct address_key {
    uint8_t bytes[12 + sizeof(struct address_text)];
};

struct key_head {
    uint8_t kind, way;
    uint16_t channel, port;
};

static ALWAYS_INLINE struct name make_key(struct address_key *key, struct key_head head,
                                          const void *address, size_t size)
{
    uint8_t *at = tlv_write_head(key->bytes, COMPONENT_GENERIC, sizeof head + size);
    at = mempcpy(mempcpy(at, &head, sizeof head), address, size);
    return (struct name){key->bytes, (size_t)(at - key->bytes)};
}

static struct name mac_key(struct address_key *key, uint8_t way, uint16_t channel,
                           const uint8_t mac[6])
{
    return make_key(key, (struct key_head){.kind = ADDRESS_ETHER, .way = way, .channel = channel},
                    mac, 6);
}

/* An IPv6 address is followed by its scope. */
static struct name udp_key(struct address_key *key, uint8_t way, uint16_t channel,
                           const union socket_address *remote)
{
    struct key_head head = {
        .kind = ADDRESS_UDP, .way = way, .channel = channel, .port = remote->v4.sin_port};
    if (remote->any.sa_family == AF_INET)
        return make_key(key, head, &remote->v4.sin_addr, 4);
    return make_key(key, head, (const char *)remote + offsetof(struct sockaddr_in6, sin6_addr), 20);
}

/* Its `kind` is that of no address. */
static struct name tunnel_key(struct address_key *key, uint8_t way, struct in6_addr host,
                              uint32_t tunnel)
{
    struct {
        struct in6_addr host;
        uint32_t tunnel;
    } end = {.host = host, .tunnel = tunnel};
    return make_key(key, (struct key_head){.kind = UINT8_MAX, .way = way}, &end, sizeof end);
}

/* Addresses that come with each frame are keys as they are, and any other as its URI. */
static struct name address_key_of(struct address_key *key, const struct face *face)
{
    if (face->tunnel)
        return tunnel_key(key, face->way, ip_of_socket(&face->remote.socket), face->tunnel);
    if (face->remote.kind == ADDRESS_ETHER)
        return mac_key(key, face->way, face->channel, face->remote.mac);
    if (face->remote.kind == ADDRESS_UDP)
        return udp_key(key, face->way, face->channel, &face->remote.socket);
    struct address_text uri = address_format(&face->remote);
    struct key_head head = {.way = face->way, .channel = face->channel};
    return make_key(key, head, uri.text, face->accepted ? 0 : strlen(uri.text));
}

static struct name name_key(struct address_key *key, const char *name)
{
    return make_key(key, (struct key_head){0}, name, strnlen(name, FACE_NAME_LIMIT + 1));
}

static struct face *find(const struct face_table *faces, const struct name_table *table,
                         struct name key)
{
    const struct name_row *row = name_table_find(table, key);
    return row ? face_table_get(faces, *(const uint32_t *)row->value) : NULL;
}

struct face *face_table_find_mac(const struct face_table *faces, uint8_t way, uint16_t channel,
                                 const uint8_t mac[6])
{
    struct address_key key;
    return find(faces, &faces->by_address, mac_key(&key, way, channel, mac));
}

struct face *face_table_find_udp(const struct face_table *faces, uint8_t way, uint16_t channel,
                                 const union socket_address *remote)
{
    struct address_key key;
    return find(faces, &faces->by_address, udp_key(&key, way, channel, remote));
}

struct face *face_table_find_tunnel(const struct face_table *faces, uint8_t way,
                                    const struct in6_addr *host, uint32_t tunnel)
{
    struct address_key key;
    return find(faces, &faces->by_address, tunnel_key(&key, way, *host, tunnel));
}

struct face *face_table_find_same(const struct face_table *faces, const struct face *face)
{
    struct address_key key;
    return find(faces, &faces->by_address, address_key_of(&key, face));
}

struct face *face_table_find_name(const struct face_table *faces, const char *name)
{
    struct address_key key;
    return find(faces, &faces->by_name, name_key(&key, name));
}

bool face_table_init(struct face_table *faces, struct face_slots *slots, struct retired *retired,
                     uint64_t seed, struct error *error)
{
    faces->slots = slots;
    slots->reserved_id = FACE_ID_CACHE;
    faces->retired = retired;
    faces->seed = seed;
    struct name_table_options options = {
        .row_limit = slots->limit + 1, .seed = seed, .memory = &memory_lazy, .retired = retired};
    faces->faces_by_origin = calloc(ORIGIN_COUNT, sizeof *faces->faces_by_origin);
    return allocated(faces->faces_by_origin, error) &&
           name_table_init(&faces->by_address, &options, error) &&
           name_table_init(&faces->by_name, &options, error);
}

void face_table_destroy(struct face_table *faces)
{
    uint32_t slot = 0;
    for (struct face *face; faces->slots && (face = face_table_next(faces, &slot));)
        free(face);
    name_table_destroy(&faces->by_address);
    name_table_destroy(&faces->by_name);
    free(faces->faces_by_origin);
}

struct face *face_table_next(const struct face_table *faces, uint32_t *slot)
{
    while (*slot <= faces->slots->mask) {
        struct face *face = READ_PUBLISHED(faces->slots->at[(*slot)++]);
        if (face)
            return face;
    }
    return NULL;
}

void face_table_limit(struct face_table *faces, struct face *face, uint32_t interest_rate)
{
    face->interest_rate = interest_rate;
    face_limit_interests(faces->slots, face, interest_rate);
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
    face_slots_remove(faces->slots, face);
    charge_origin(faces, face->origin, -1);
    retired_add(faces->retired, free_face, NULL, face);
}

struct face *face_table_add(struct face_table *faces, const struct face *face, struct error *error)
{
    struct face *added = malloc(face->transport->face_size);
    if (!added || !retired_reserve(faces->retired, 5)) {
        free(added);
        return allocated(NULL, error);
    }
    memcpy(added, face, face->transport->face_size);
    added->came_named = *face->name != '\0';
    added->congestion = faces->congestion;
    if (face->flags & FACE_LOCAL)
        added->congestion.interval = faces->congestion.local_interval;
    if (!face_slots_add(faces->slots, added, error)) {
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
    struct retired *retired = faces->retired;
    struct face *added = malloc(face->transport->face_size);
    if (!added || !retired_reserve(retired, 4)) {
        free(added);
        return allocated(NULL, error);
    }
    memcpy(added, face, face->transport->face_size);
    struct address_key key;
    const uint32_t *id = &old->id;
    if (has_address(added) &&
        !name_table_put(&faces->by_address, address_key_of(&key, added), id, sizeof *id, error)) {
        free(added);
        return NULL;
    }
    struct error impossible;
    name_table_remove(&faces->by_address, address_key_of(&key, old), &impossible);
    PUBLISH(faces->slots->at[*id & faces->slots->mask], added);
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
    if (!retired_reserve(faces->retired, 3))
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
