#include "benches/lab/configs.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "benches/lab/network.h"
#include "benches/sim/names.h"
#include "common/new_file.h"
#include "common/random.h"
#include "lookup/name_uri.h"

/* Small enough that hundreds of routers fit one host. */
enum { LAB_BUFFERS = 2048, LAB_PIT = 16384, LAB_ROUTES = 100000 };

/* The face of an origin's producer; the name cannot be a neighbour's too. */
static struct label origin_face(const struct topology *topology)
{
    struct label name = {"origin"};
    for (int i = 2; dictionary_find(&topology->ids, name.text) != DICTIONARY_ABSENT; i++)
        snprintf(name.text, sizeof name.text, "origin%d", i);
    return name;
}

static json_t *faces_of(const struct design *design, uint32_t node, const char *const *hosts)
{
    const struct topology *topology = design->experiment.topology;
    json_t *faces = json_array();
    for (uint32_t i = 0; i < topology->nodes[node].degree; i++) {
        uint32_t link = topology->nodes[node].links[i];
        uint32_t far = topology_far_end(&topology->links[link], node);
        struct lab_text address = network_address(link, topology->links[link].ends[1] == far);
        json_array_append_new(faces,
                              json_pack("{ss ss+ sb}", "name", topology->nodes[far].id, "remote",
                                        "udp://", hosts ? hosts[far] : address.text, "peer", true));
    }
    for (uint32_t i = 0; i < design->placement.origin_count; i++)
        if (design->placement.origins[i] == node)
            json_array_append_new(faces, json_pack("{ss ss}", "name", origin_face(topology).text,
                                                   "remote", ORIGIN_URI));
    return faces;
}

/* Each origin has the simulator's prefix, and the first has all other names too. */
static json_t *routes_of(const struct design *design, uint32_t node)
{
    const struct topology *topology = design->experiment.topology;
    json_t *routes = json_array();
    for (uint32_t origin = 0; origin < design->placement.origin_count; origin++) {
        struct path path = design->placement.paths[(size_t)origin * topology->node_count + node];
        if (path.hops == TOPOLOGY_NONE)
            continue;
        struct label own = origin_face(topology);
        const char *face =
            path.hops ? topology->nodes[topology_far_end(&topology->links[path.link], node)].id
                      : own.text;
        uint8_t bytes[ORIGIN_PREFIX_SIZE];
        char uri[NAME_URI_ROOM] = "/";
        if (origin)
            name_to_uri(origin_prefix(bytes, origin), uri);
        json_array_append_new(routes, json_pack("{ss ss}", "prefix", uri, "face", face));
    }
    return routes;
}

static json_t *cache_of(const struct design *design, uint32_t node)
{
    const struct strategy_choice *strategy = &design->variant.strategy;
    struct capacity store =
        placement_store(&design->placement, &design->experiment, &design->variant, node);
    return json_pack(
        "{so ss ss* ss* ss}", "capacity",
        store.in_bytes ? json_sprintf("%luB", store.amount)
                       : json_integer((json_int_t)store.amount),
        "strategy", preset_name_at(NULL, (size_t)strategy->preset), "admission",
        strategy->admission < 0 ? NULL : admission_name_at(NULL, (size_t)strategy->admission),
        "search", strategy->search < 0 ? NULL : search_name_at(NULL, (size_t)strategy->search),
        "eviction", strategy_eviction(strategy)->name);
}

static json_t *cooperation_of(const struct scenario *scenario)
{
    static const struct field fields[] = {COOPERATION_FIELDS(0)};
    json_t *section = json_object();
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        const struct node *given = node_member(scenario->keys, fields[i].key);
        if (given && given->kind == NODE_TEXT)
            json_object_set_new(section, fields[i].key, json_string(given->text));
    }
    return section;
}

static json_t *pit_of(const struct scenario *scenario, bool in_lab)
{
    uint64_t places = scenario->pit ? scenario->pit : in_lab ? LAB_PIT : 0;
    uint64_t most = MAX(scenario->suppression, 250 * MILLISECOND);
    return json_pack("{so* so so}", "capacity", places ? json_integer((json_int_t)places) : NULL,
                     "suppression",
                     json_sprintf("%gms", (double)scenario->suppression / MILLISECOND),
                     "max_suppression", json_sprintf("%gms", (double)most / MILLISECOND));
}

static json_t *config_of(const struct design *design, uint32_t node, const char *const *hosts)
{
    const char *host = hosts ? hosts[node] : ":6363";
    json_t *listen =
        json_pack("[s+]", *host == '[' ? "udp://[::]" : "udp://0.0.0.0", strrchr(host, ':'));
    json_t *config =
        json_pack("{s{ss si si ss ss} so so so so so so}", "router", "name",
                  design->experiment.topology->nodes[node].id, "id", node + 1, "workers",
                  (int)design->workers, "key_file", "../domain.key", "state_dir", "state", "cache",
                  cache_of(design, node), "cooperation", cooperation_of(&design->scenario), "pit",
                  pit_of(&design->scenario, !hosts), "listen", listen, "faces",
                  faces_of(design, node, hosts), "routes", routes_of(design, node));
    if (!hosts) {
        json_object_set_new(json_object_get(config, "router"), "max_routes",
                            json_integer(LAB_ROUTES));
        json_object_update_new(config, json_pack("{s{ss si} s{ss}}", "dpdk", "hugepages", "off",
                                                 "mbufs", (int)design->workers * LAB_BUFFERS,
                                                 "management", "socket", "cairn.sock"));
    }
    return config;
}

/* YAML of a line for each section or row, whose values are JSON, so that any text stays text. */
static bool write_yaml(json_t *document, const char *path, struct error *error)
{
    struct new_file file;
    bool opened = allocated(document, error) && new_file_open(&file, path, error);
    const char *key;
    json_t *value;
    json_object_foreach (opened ? document : NULL, key, value) {
        fprintf(file.out, "%s:", key);
        for (size_t row = 0; row < MAX(json_array_size(value), 1); row++) {
            fputs(json_array_size(value) ? "\n  - " : " ", file.out);
            json_dumpf(json_array_size(value) ? json_array_get(value, row) : value, file.out,
                       JSON_ENCODE_ANY | JSON_REAL_PRECISION(12));
        }
        fputc('\n', file.out);
    }
    json_decref(document);
    return opened && new_file_commit(&file, error);
}

bool configs_write_router(const struct design *design, uint32_t node, const char *const *hosts,
                          const char *path, struct error *error)
{
    return write_yaml(config_of(design, node, hosts), path, error);
}

bool configs_write_key(const char *path, struct error *error)
{
    uint64_t words[4];
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (!random_from_system(&words[i], error))
            return false;
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0 && errno == EEXIST)
        return true;
    bool written = fd >= 0 && dprintf(fd, "%016lx%016lx%016lx%016lx\n", words[0], words[1],
                                      words[2], words[3]) > 0;
    return (fd >= 0 && close(fd) == 0 && written) ||
           fail_system(error, "cannot write %s: %s", path, strerror(errno));
}
