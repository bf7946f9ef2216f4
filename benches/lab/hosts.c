#include "benches/lab/hosts.h"

#include <arpa/inet.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "benches/lab/configs.h"
#include "common/sheet.h"

#define NODE_TITLES "node|router|id|name"
#define ADDRESS_TITLES "address|host|ip|hostname"
#define PLAIN "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_"

struct reader {
    const struct topology *topology;
    struct arena *arena;
    int node_at, address_at;
    const char *hosts[LAB_ROUTER_LIMIT];
};

static bool is_header(void *context, const struct sheet_row *row)
{
    return sheet_column(row, NODE_TITLES) != SHEET_ABSENT &&
           sheet_column(row, ADDRESS_TITLES) != SHEET_ABSENT;
}

static bool read_header(void *context, const struct sheet_row *row, struct error *error)
{
    struct reader *reader = context;
    reader->node_at = sheet_column(row, NODE_TITLES);
    reader->address_at = sheet_column(row, ADDRESS_TITLES);
    return true;
}

/* Gives HOST:PORT. A name is left for the routers to resolve, since this host may not know it. */
static bool normalise(char *text, char *out, size_t room)
{
    struct in6_addr ignored;
    if (inet_pton(AF_INET6, text, &ignored) == 1)
        return snprintf(out, room, "[%s]:6363", text) > 0;
    size_t size = *text == '[' ? 1 + strspn(text + 1, "0123456789abcdefABCDEF:.") : strspn(text, PLAIN ".");
    if (!size || size > 253 || (*text == '[' && text[size++] != ']'))
        return false;
    uint64_t port = 6363;
    if (text[size] && (text[size] != ':' || !parse_count(text + size + 1, &port, &(struct error){0}) ||
                       !port || port > UINT16_MAX))
        return false;
    text[size] = '\0';
    snprintf(out, room, "%s:%lu", text, port);
    return text[strspn(text, "0123456789.")] || inet_pton(AF_INET, text, &ignored) == 1;
}

static bool read_row(void *context, const struct sheet_row *row, struct error *error)
{
    struct reader *reader = context;
    uint32_t node;
    char host[300];
    char *name = sheet_text(row, reader->node_at, "node", error);
    char *address = name ? sheet_text(row, reader->address_at, "address", error) : NULL;
    if (!address || !topology_find(reader->topology, name, &node, error))
        return false;
    if (!normalise(address, host, sizeof host))
        return fail_input(error, "'%.100s' is not a host's name or address, with or without :PORT",
                          address);
    if (reader->hosts[node])
        return fail_input(error, "the node '%.100s' has a row already", name);
    for (uint32_t other = 0; other < reader->topology->node_count; other++)
        if (reader->hosts[other] && strcmp(reader->hosts[other], host) == 0)
            return fail_input(error, "%s is the address of '%s' too", host,
                              reader->topology->nodes[other].id);
    return (reader->hosts[node] = allocated(arena_copy(reader->arena, host, strlen(host)), error));
}

/* A router has one listener, and so one version of IP. */
static bool check_whole(const struct reader *reader, const char *path, struct error *error)
{
    for (uint32_t node = 0; node < reader->topology->node_count; node++) {
        if (!reader->hosts[node])
            return fail_input(error, "%s: the node '%s' has no row", path,
                              reader->topology->nodes[node].id);
        if ((*reader->hosts[node] == '[') != (*reader->hosts[0] == '['))
            return fail_input(error, "%s: give IPv6 addresses for all nodes, or for none", path);
    }
    return true;
}

static bool make_folder(const char *path, struct error *error)
{
    return mkdir(path, 0755) == 0 || errno == EEXIST ||
           fail_input(error, "cannot make %s: %s", path, strerror(errno));
}

/* A node's id is any text, so its folder has its number and only the plain part of that. */
static json_t *write_router(const struct design *design, const char *const *hosts, uint32_t node,
                            const char *folder, struct error *error)
{
    const char *id = design->experiment.topology->nodes[node].id;
    char path[PATH_MAX + 128];
    int plain = (int)strspn(id, PLAIN);
    int size = snprintf(path, sizeof path, "%.*s/%u%s%.*s", PATH_MAX, folder, node, plain ? "-" : "", plain, id);
    if (!make_folder(path, error))
        return NULL;
    snprintf(path + size, sizeof path - (size_t)size, "/cairn.yaml");
    return configs_write_router(design, node, hosts, path, error)
               ? allocated(json_pack("{ss ss ss}", "node", id, "address", hosts[node], "config", path), error)
               : NULL;
}

json_t *hosts_write(const struct design *design, const char *path, const char *folder,
                    struct arena *arena, struct error *error)
{
    struct reader reader = {design->experiment.topology, arena, .address_at = 1};
    char key[PATH_MAX];
    snprintf(key, sizeof key, "%s/domain.key", folder);
    if (!sheet_read(path, &(struct sheet_reader){&reader, is_header, read_header, read_row}, error) ||
        !check_whole(&reader, path, error) || !make_folder(folder, error) ||
        !configs_write_key(key, error))
        return NULL;
    json_t *routers = json_array();
    for (uint32_t node = 0; node < reader.topology->node_count; node++) {
        if (json_array_append_new(routers, write_router(design, reader.hosts, node, folder, error))) {
            json_decref(routers);
            return NULL;
        }
    }
    return allocated(json_pack("{ss si ss so}", "format", LAB_FORMAT "-configs", "version",
                               LAB_VERSION, "key", key, "routers", routers),
                     error);
}
