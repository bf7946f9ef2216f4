/* The checks of a configuration that no single key's row can make. */
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <stdio.h>
#include <unistd.h>

#include "common/dictionary.h"
#include "common/tls.h"
#include "dataplane/config.h"
#include "dataplane/io/links.h"
#include "dataplane/io/port.h"
#include "dataplane/wire/digest.h"

enum { KEY_LEAST = 16, KEY_MOST = 4096, PURPOSE_MOST = 63 };

#define refuse(map, key, ...) \
    (error_set(error, ERROR_INPUT, __VA_ARGS__), node_blame(map, key, error), false)

bool config_derive_key(const struct config *config, const char *purpose,
                       uint8_t derived[DIGEST_SIZE], struct error *error)
{
    const struct router_section *router = &config->router;
    uint8_t bytes[PURPOSE_MOST + 1 + KEY_MOST + 1];
    uint8_t *key = mempcpy(bytes, purpose, strnlen(purpose, PURPOSE_MOST));
    *key++ = '\0';
    FILE *file = fopen(router->key_file, "rbe");
    size_t size = file ? fread(key, 1, KEY_MOST + 1, file) : 0;
    int cause = !file || ferror(file) ? errno : 0;
    if (file)
        fclose(file);
    if (cause)
        return refuse(router->origin, "key_file", "cannot read %s: %s", router->key_file,
                      strerror(cause));
    /* A key that was pasted into an editor is the same key whatever line end that gave it. */
    while (size > KEY_LEAST && size <= KEY_MOST && (key[size - 1] == '\n' || key[size - 1] == '\r'))
        size--;
    if (size < KEY_LEAST || size > KEY_MOST)
        return refuse(router->origin, "key_file",
                      "a key has %d to %d bytes; make one with `openssl rand -hex 32 > %s`",
                      KEY_LEAST, KEY_MOST, router->key_file);
    digest_compute(bytes, (size_t)(key - bytes) + size, derived);
    return true;
}

bool config_read_key(const struct config *config, uint64_t *seed, struct error *error)
{
    uint8_t digest[DIGEST_SIZE];
    struct cursor cursor = cursor_over(digest, sizeof digest);
    return config_derive_key(config, "cairn name hash", digest, error) &&
           cursor_read_fixed(&cursor, sizeof *seed, seed);
}

bool config_check_strategy(const struct config *config, const struct strategy_choice *choice,
                           const struct node *origin, struct error *error)
{
    return config->router.key_file ||
           !strategy_needs_digests(strategy_resolve(choice, STRATEGY_DEFAULT)) ||
           refuse(origin, choice->search >= 0 ? "search" : "strategy",
                  "neighbour search needs `router.key_file`, with the same key on every peer");
}

static bool check_router(const struct config *config, struct error *error)
{
    const struct router_section *router = &config->router;
    const uint64_t *cores = router->cores.items;
    if (router->cores.count && router->cores.count != router->workers)
        return refuse(router->origin, "cores", "%zu cores for %lu workers; give one for each",
                      router->cores.count, router->workers);
    for (size_t i = 0; i < router->cores.count; i++)
        for (size_t j = 0; j < i; j++)
            if (cores[i] == cores[j])
                return refuse(router->origin, "cores", "core %lu is given twice", cores[i]);
    if (config->faces.count > router->max_faces)
        return refuse(config->origin, "faces", "%zu faces, but router.max_faces is %lu",
                      config->faces.count, router->max_faces);
    uint64_t seed;
    return !router->key_file || config_read_key(config, &seed, error);
}

static bool check_tables(const struct config *config, struct error *error)
{
    struct capacity cache = config->cache.capacity;
    uint64_t most = cache.in_bytes ? STORE_BYTE_LIMIT : STORE_ENTRY_LIMIT;
    if (cache.amount / config->router.workers > most)
        return refuse(config->cache.origin, "capacity", "the most is %s%s for each worker",
                      (cache.in_bytes ? format_size : format_count)(most).text,
                      cache.in_bytes ? "" : " packets");
    if (config->pit.capacity < 4 * config->router.workers)
        return refuse(config->pit.origin, "capacity", "the least is 4 for each worker");
    if (config->pit.max_suppression < config->pit.suppression)
        return refuse(config->pit.origin, "suppression", "it is above max_suppression, %s",
                      format_duration(config->pit.max_suppression).text);
    return true;
}

static const char *port_name_at(const void *ports, size_t row)
{
    const struct list *list = ports;
    return row < list->count ? ((const struct port_config *)list->items)[row].name : NULL;
}

long config_find_port(const struct config *config, const char *name, struct error *error)
{
    return text_choose(name, "port", port_name_at, &config->ports, error);
}

static bool check_ports(const struct config *config, struct error *error)
{
    const struct port_config *ports = config->ports.items;
    struct device devices[PORT_LIMIT];
    for (size_t i = 0; i < config->ports.count; i++) {
        const struct port_config *port = &ports[i];
        if (config_find_port(config, port->name, error) != (long)i)
            return refuse(port->origin, "name", "there are two ports named '%s'", port->name);
        if (!device_parse(port->device, &devices[i], error))
            return node_blame(port->origin, "device", error);
        for (size_t j = 0; j < i; j++)
            if (strcmp(devices[i].name, devices[j].name) == 0 &&
                address_equal(&devices[i].memif, &devices[j].memif))
                return refuse(port->origin, "device", "port '%s' has %s already%s", ports[j].name,
                              devices[i].name,
                              devices[i].pci          ? ""
                              : devices[i].memif.kind ? " at this path"
                                                      : "; end this one in another number");
        if (port->mac.kind && !rte_is_valid_assigned_ether_addr(&port->mac.mac))
            return refuse(port->origin, "mac", "a port's address cannot be a group's, or zero");
        if (!config_check_port_memif(port, error) || !config_check_port_ip(port, error))
            return false;
        if (port->queues > config->router.workers)
            return refuse(port->origin, "queues", "there are only %lu workers",
                          config->router.workers);
    }
    return true;
}

static bool check_listeners(const struct config *config, struct error *error)
{
    const struct address *listen = config->listen.items;
    for (size_t i = 0; i < config->listen.count; i++) {
        if (listen[i].kind == ADDRESS_ETHER || listen[i].kind == ADDRESS_MEMIF)
            return refuse(
                config->origin, "listen",
                "%s is not a udp://, tcp:// or unix:// address; Ethernet and memif need a port",
                address_format(&listen[i]).text);
        bool any_port = listen[i].kind != ADDRESS_UNIX && !socket_address_port(&listen[i].socket);
        for (size_t j = 0; j < i && !any_port; j++)
            if (address_equal(&listen[i], &listen[j]))
                return refuse(config->origin, "listen", "%s is given twice",
                              address_format(&listen[i]).text);
    }
    return true;
}

static bool check_one_host(const struct face_config *face, struct error *error)
{
    const union socket_address *remote = &face->remote.socket;
    bool group = remote->any.sa_family == AF_INET ? IN_MULTICAST(ntohl(remote->v4.sin_addr.s_addr))
                                                  : IN6_IS_ADDR_MULTICAST(&remote->v6.sin6_addr);
    return (!socket_address_is_wildcard(remote) && socket_address_port(remote) && !group) ||
           refuse(face->origin, "remote", "%s is not one host's address and port",
                  address_format(&face->remote).text);
}

static bool check_stream_face(const struct face_config *face, struct error *error)
{
    const char *key = face->port ? "port" : face->vlan ? "vlan" : face->mtu ? "mtu" : "listener";
    if (face->port || face->vlan || face->mtu || face->listener.kind)
        return refuse(face->origin, key, "a tcp:// or unix:// face has none");
    return face->remote.kind != ADDRESS_TCP || check_one_host(face, error);
}

static bool check_udp_face(const struct face_config *face, struct error *error)
{
    const union socket_address *remote = &face->remote.socket;
    if (face->vlan)
        return refuse(face->origin, "vlan",
                      "only an ether:// face has one; for UDP, give the port an `ip_vlan`");
    if (!check_one_host(face, error))
        return false;
    if (face->listener.kind && (face->listener.kind != ADDRESS_UDP ||
                                face->listener.socket.any.sa_family != remote->any.sa_family))
        return refuse(face->origin, "listener", "it must be udp://, of the remote's IP version");
    return true;
}

bool config_check_face(const struct config *config, const struct face_config *face,
                       struct error *error)
{
    if (face->name && (!*face->name || strlen(face->name) > FACE_NAME_LIMIT))
        return refuse(face->origin, "name", "a face's name has 1 to %d bytes", FACE_NAME_LIMIT);
    if (!config_check_face_memif(config, face, error))
        return false;
    if (face->remote.kind == ADDRESS_MEMIF)
        return true;
    if (face->remote.kind >= ADDRESS_TCP)
        return check_stream_face(face, error) && config_check_face_ip(config, face, error);
    if (face->remote.kind == ADDRESS_UDP)
        return check_udp_face(face, error) && config_check_face_ip(config, face, error);
    if (face->listener.kind)
        return refuse(face->origin, "listener", "only a udp:// face has one");
    if (!face->port)
        return refuse(face->origin, "remote", "an ether:// face needs a `port`");
    if (rte_is_zero_ether_addr(&face->remote.mac))
        return refuse(face->origin, "remote", "no station has the zero address");
    if (!config_check_face_ip(config, face, error))
        return false;
    long port = config_face_port(config, face);
    uint64_t mtu = ((const struct port_config *)config->ports.items)[port].mtu;
    return !mtu || face->mtu <= mtu ||
           refuse(face->origin, "mtu", "%lu is above the MTU of port %s, %lu", face->mtu,
                  face->port, mtu);
}

/* The usual listeners are known only once the router runs. */
static bool may_listen_on(const struct config *config, const union socket_address *address)
{
    const struct address *listen = config->listen.items;
    for (size_t i = 0; i < config->listen.count; i++)
        if (listen[i].kind == ADDRESS_UDP && socket_address_equal(&listen[i].socket, address))
            return true;
    return !listen;
}

/* Adds a text to a dictionary; *repeated says whether it was there. */
static bool note(struct dictionary *seen, const char *text, bool *repeated, struct error *error)
{
    uint32_t count = seen->count, number = dictionary_add(seen, text);
    *repeated = number < count;
    return number != DICTIONARY_ABSENT || fail_memory(error);
}

static bool check_faces(const struct config *config, struct dictionary *names,
                        struct dictionary *remotes, struct error *error)
{
    for (size_t i = 0; i < config->faces.count; i++) {
        const struct face_config *face = (const struct face_config *)config->faces.items + i;
        bool repeated;
        if (!config_check_face(config, face, error) || !note(names, face->name, &repeated, error))
            return false;
        if (repeated)
            return refuse(face->origin, "name", "there are two faces named '%s'", face->name);
        if (face->listener.kind && !may_listen_on(config, &face->listener.socket))
            return refuse(face->origin, "listener", "%s is not under `listen`",
                          address_format(&face->listener).text);
        char way[320];
        snprintf(way, sizeof way, "%s %s %ld %lu", address_format(&face->remote).text,
                 address_format(&face->listener).text, config_face_port(config, face), face->vlan);
        if (!note(remotes, way, &repeated, error))
            return false;
        if (repeated)
            return refuse(face->origin, "remote", "face '%s' has this remote already",
                          names->texts[dictionary_find(remotes, way)]);
    }
    return true;
}

static const char *face_name_at(const void *names, size_t row)
{
    const struct dictionary *dictionary = names;
    return row < dictionary->count ? dictionary->texts[row] : NULL;
}

static bool check_face_name(const struct dictionary *faces, const char *name,
                            const struct node *origin, const char *key, struct error *error)
{
    if (dictionary_find(faces, name) != DICTIONARY_ABSENT)
        return true;
    long near = text_choose(name, "face", face_name_at, faces, error);
    if (near < 0)
        return node_blame(origin, key, error);
    return refuse(origin, key, "unknown face '%s'; did you mean '%s'?", name, faces->texts[near]);
}

static bool check_routes(const struct config *config, const struct dictionary *faces,
                         struct error *error)
{
    const struct route_config *routes = config->routes.items;
    for (size_t i = 0; i < config->routes.count; i++)
        if (!check_face_name(faces, routes[i].face, routes[i].origin, "face", error))
            return false;
    return true;
}

static bool check_binding(const struct cache_section *cache, const struct dictionary *faces,
                          struct error *error)
{
    const struct binding *binding = &cache->binding;
    for (size_t i = 0; i < binding->faces.count; i++)
        if (!check_face_name(faces, ((const char **)binding->faces.items)[i], binding->origin,
                             "faces", error))
            return false;
    return true;
}

/* A second row would silently undo the first, not add to it. */
static bool check_prefixes(const struct config *config, struct dictionary *seen,
                           struct error *error)
{
    for (size_t i = 0; i < config->prefixes.count; i++) {
        const struct prefix_config *row = (const struct prefix_config *)config->prefixes.items + i;
        char uri[NAME_URI_ROOM];
        bool repeated;
        if (!note(seen, name_to_uri(row->prefix, uri), &repeated, error))
            return false;
        if (repeated)
            return refuse(row->origin, "prefix", "%.200s is given twice; join its rows", uri);
        if (!config_check_strategy(config, &row->strategy, row->origin, error))
            return false;
    }
    return true;
}

static bool check_tls(const struct management_section *management, struct error *error)
{
    if (!management->listen.text)
        return !management->tls_file ||
               refuse(management->origin, "tls_file", "it has no use without `listen`");
    if (!management->tls_file)
        return refuse(management->origin, "listen",
                      "it needs `tls_file`, which `cairn control keys` makes");
    SSL_CTX *context = tls_context_create(management->tls_file, TLS_ROUTER, error);
    SSL_CTX_free(context);
    return context || node_blame(management->origin, "tls_file", error);
}

static bool check_management(const struct management_section *management, struct error *error)
{
    if (!check_tls(management, error))
        return false;
    return !management->group || getgrnam(management->group) ||
           refuse(management->origin, "group", "there is no group '%s'", management->group);
}

static bool check_mobility(const struct config *config, struct error *error)
{
    const struct mobility_settings *mobility = &config->mobility;
    if (mobility->keys && !config->router.key_file)
        return refuse(mobility->origin, "keys",
                      "mobile producers need `router.key_file`, with the same key on every peer");
    int folder = mobility->keys ? open(mobility->keys, O_DIRECTORY | O_CLOEXEC) : -1;
    if (folder >= 0)
        close(folder);
    return !mobility->keys || folder >= 0 ||
           refuse(mobility->origin, "keys", "cannot read the folder %s: %s", mobility->keys,
                  strerror(errno));
}

bool config_check(const struct config *config, struct error *error)
{
    struct dictionary faces = {0}, remotes = {0}, prefixes = {0};
    bool good =
        check_router(config, error) && check_mobility(config, error) &&
        check_tables(config, error) &&
        config_check_strategy(config, &config->cache.strategy, config->cache.origin, error) &&
        check_ports(config, error) && check_listeners(config, error) &&
        check_faces(config, &faces, &remotes, error) && check_routes(config, &faces, error) &&
        check_binding(&config->cache, &faces, error) && check_prefixes(config, &prefixes, error) &&
        check_management(&config->management, error);
    dictionary_free(&faces);
    dictionary_free(&remotes);
    dictionary_free(&prefixes);
    return good;
}
