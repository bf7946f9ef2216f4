#include "tools/lab/hosts.h"

#include <arpa/inet.h>
#include <string.h>

#include "common/json.h"
#include "common/text/sheet.h"
#include "control/controller/keys.h"
#include "tools/lab/files.h"

#define NODE_TITLES "node|router|id|name"
#define ADDRESS_TITLES "address|host|ip|hostname"
#define PLAIN "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_"

struct reader {
    const struct topology *topology;
    struct arena *arena;
    int node_at, address_at;
    const char **hosts;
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
        return snprintf(out, room, "[%s]:%d", text, USUAL_PORT) > 0;
    size_t size =
        *text == '[' ? 1 + strspn(text + 1, "0123456789abcdefABCDEF:.") : strspn(text, PLAIN ".");
    if (!size || size > 253 || (*text == '[' && text[size++] != ']'))
        return false;
    uint64_t port = USUAL_PORT;
    if (text[size] &&
        (text[size] != ':' || !parse_count(text + size + 1, &port, &(struct error){0}) || !port ||
         port >= UINT16_MAX))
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

bool hosts_read(const struct topology *topology, const char *path, const char **hosts,
                struct arena *arena, struct error *error)
{
    struct reader reader = {topology, arena, .address_at = 1, .hosts = hosts};
    memset(hosts, 0, topology->node_count * sizeof *hosts);
    return sheet_read(path, &(struct sheet_reader){&reader, is_header, read_header, read_row},
                      error) &&
           check_whole(&reader, path, error);
}

/* Its rows are the authority's, the controller's, and then the routers'. */
static bool hand_out(const json_t *keys, size_t row, const char *folder, struct error *error)
{
    return files_link(json_text_at(json_array_get(keys, row), "file"), folder, TLS_FILE, error);
}

/* A node's id is any text, so its folder has its number and only the plain part of that. */
static struct path_text folder_of(const struct topology *topology, uint32_t node,
                                  const char *folder)
{
    const char *id = topology->nodes[node].id;
    char name[128];
    int plain = (int)strspn(id, PLAIN);
    snprintf(name, sizeof name, "%u%s%.*s", node, plain ? "-" : "", plain, id);
    return files_path(folder, name);
}

static bool write_all(const struct design *design, const char *const *hosts, const char *folder,
                      json_t *rows, struct error *error)
{
    const struct topology *topology = design->experiment.topology;
    struct path_text vault = files_path(folder, "keys"), home = files_path(folder, "controller");
    json_t *keys = keys_make(vault.text, (struct list){topology->ids.texts, topology->node_count},
                             false, error);
    bool written = keys && files_write_key(vault.text, error) &&
                   files_write_controller(design, hosts, home.text, error) &&
                   hand_out(keys, 1, home.text, error);
    for (uint32_t node = 0; written && node < topology->node_count; node++) {
        home = folder_of(topology, node, folder);
        written = files_write_router(design, node, hosts, vault.text, home.text, error) &&
                  hand_out(keys, 2 + node, home.text, error);
        json_array_append_new(rows, json_pack("{ss ss ss?}", "node", topology->nodes[node].id,
                                              "address", hosts[node], "folder", home.text));
    }
    json_decref(keys);
    return written;
}

json_t *hosts_write(const struct design *design, const char *path, const char *folder,
                    struct arena *arena, struct error *error)
{
    const char *hosts[LAB_ROUTER_LIMIT];
    json_t *rows = json_array();
    if (hosts_read(design->experiment.topology, path, hosts, arena, error) &&
        files_make_folder(folder, error) && write_all(design, hosts, folder, rows, error))
        return allocated(json_pack("{ss si ss so}", "format", LAB_FORMAT "-configs", "version",
                                   LAB_VERSION, "controller", files_path(folder, "controller").text,
                                   "routers", rows),
                         error);
    json_decref(rows);
    return NULL;
}
