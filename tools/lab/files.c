#include "tools/lab/files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/json.h"
#include "common/os/new_file.h"
#include "common/random.h"
#include "common/text/text_file.h"
#include "ndn/name_uri.h"
#include "tools/lab/network.h"
#include "tools/sim/scenario/names.h"

struct path_text files_path(const char *folder, const char *name)
{
    struct path_text path;
    snprintf(path.text, sizeof path.text, "%.*s/%.200s", PATH_MAX, folder, name);
    return path;
}

bool files_make_folder(const char *folder, struct error *error)
{
    return mkdir(folder, 0755) == 0 || errno == EEXIST ||
           fail_input(error, "cannot make %s: %s", folder, strerror(errno));
}

bool files_write_key(const char *folder, struct error *error)
{
    uint64_t words[4];
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (!random_from_system(&words[i], error))
            return false;
    struct path_text path = files_path(folder, KEY_FILE);
    int fd = open(path.text, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0 && errno == EEXIST)
        return true;
    bool written = fd >= 0 && dprintf(fd, "%016lx%016lx%016lx%016lx\n", words[0], words[1],
                                      words[2], words[3]) > 0;
    return (fd >= 0 && close(fd) == 0 && written) ||
           fail_system(error, "cannot write %s: %s", path.text, strerror(errno));
}

bool files_link(const char *path, const char *folder, const char *name, struct error *error)
{
    struct path_text second = files_path(folder, name);
    unlink(second.text);
    return link(path, second.text) == 0 ||
           fail_system(error, "cannot make %s: %s", second.text, strerror(errno));
}

/* Small enough that hundreds of routers fit one host. */
enum { LAB_BUFFERS = 2048, LAB_PIT = 16384, LAB_ROUTES = 100000 };

static json_t *duration_json(uint64_t duration)
{
    return json_sprintf("%.15gms", (double)duration / MILLISECOND);
}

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
    for (uint32_t i = 0; i < design->layout.origin_count; i++)
        if (design->layout.origins[i] == node)
            json_array_append_new(faces, json_pack("{ss ss}", "name", origin_face(topology).text,
                                                   "remote", ORIGIN_URI));
    return faces;
}

/* Each origin has the simulator's prefix, and the first has all other names too. */
static json_t *origins_of(const struct design *design)
{
    const struct topology *topology = design->experiment.topology;
    json_t *origins = json_array();
    for (uint32_t origin = 0; origin < design->layout.origin_count; origin++) {
        uint8_t bytes[ORIGIN_PREFIX_SIZE];
        char uri[NAME_URI_ROOM] = "/";
        if (origin)
            name_to_uri(origin_prefix(bytes, origin), uri);
        json_array_append_new(origins, json_pack("{ss ss ss so}", "prefix", uri, "node",
                                                 topology->nodes[design->layout.origins[origin]].id,
                                                 "face", origin_face(topology).text, "delay",
                                                 duration_json(design->scenario.origin_delay)));
    }
    return origins;
}

static json_t *strategy_of(const struct strategy_choice *choice)
{
    return json_pack(
        "{ss ss* ss* ss*}", "strategy", preset_name_at(NULL, (size_t)choice->preset), "admission",
        choice->admission < 0 ? NULL : admission_name_at(NULL, (size_t)choice->admission), "search",
        choice->search < 0 ? NULL : search_name_at(NULL, (size_t)choice->search), "eviction",
        choice->eviction < 0 ? NULL : eviction_name_at(NULL, (size_t)choice->eviction));
}

static json_t *cache_of(const struct design *design, uint32_t node)
{
    struct capacity store =
        sim_layout_store(&design->layout, &design->experiment, &design->variant, node);
    return json_merged(json_pack("{so}", "capacity",
                                 store.in_bytes ? json_sprintf("%luB", store.amount)
                                                : json_integer((json_int_t)store.amount)),
                       strategy_of(&design->variant.strategy));
}

/* Those of a table's keys that the scenario has, as they were written. */
static json_t *given_of(const struct scenario *scenario, const struct field *fields)
{
    json_t *given = scenario_json(scenario), *section = json_object();
    for (; fields->key; fields++)
        if (json_object_get(given, fields->key))
            json_object_set(section, fields->key, json_object_get(given, fields->key));
    json_decref(given);
    return section;
}

static json_t *pit_of(const struct scenario *scenario, bool in_lab)
{
    uint64_t places = scenario->pit ? scenario->pit : in_lab ? LAB_PIT : 0;
    return json_pack("{so* so so}", "capacity", places ? json_integer((json_int_t)places) : NULL,
                     "suppression", duration_json(scenario->suppression), "max_suppression",
                     duration_json(MAX(scenario->suppression, 250 * MILLISECOND)));
}

static unsigned port_of(const char *host)
{
    return (unsigned)strtoul(strrchr(host, ':') + 1, NULL, 10);
}

/* A router on another port may share its host, and so cannot have the usual socket. */
static json_t *management_of(const char *host, const char *any)
{
    if (!host)
        return json_pack("{ss}", "socket", ROUTER_SOCKET);
    return json_pack("{so ss ss*}", "listen", json_sprintf("%s:%u", any, port_of(host) + 1),
                     "tls_file", TLS_FILE, "socket",
                     port_of(host) == USUAL_PORT ? NULL : ROUTER_SOCKET);
}

/* These two are NULL when out of memory. */
static json_t *configs_router(const struct design *design, uint32_t node, const char *const *hosts)
{
    const struct field cooperation[] = {COOPERATION_FIELDS(0), {0}};
    const char *host = hosts ? hosts[node] : NULL, *any = host && *host == '[' ? "[::]" : "0.0.0.0";
    json_t *router =
        json_pack("{ss si si ss ss so*}", "name", design->experiment.topology->nodes[node].id, "id",
                  node + 1, "workers", (int)design->workers, "key_file", KEY_FILE, "state_dir",
                  "state", "max_routes", host ? NULL : json_integer(LAB_ROUTES));
    json_t *dpdk = host ? NULL
                        : json_pack("{ss si}", "hugepages", "off", "mbufs",
                                    (int)design->workers * LAB_BUFFERS);
    return json_pack("{so so* so so so s[o] so so}", "router", router, "dpdk", dpdk, "cache",
                     cache_of(design, node), "cooperation",
                     given_of(&design->scenario, cooperation), "pit",
                     pit_of(&design->scenario, !host), "listen",
                     json_sprintf("udp://%s:%u", any, host ? port_of(host) : USUAL_PORT), "faces",
                     faces_of(design, node, hosts), "management", management_of(host, any));
}

static json_t *configs_controller(const struct design *design, const char *const *hosts)
{
    const struct field loop[] = {LOOP_FIELDS(0, NULL), {0}};
    const struct scenario *scenario = &design->scenario;
    const struct topology *topology = design->experiment.topology;
    json_t *routers = json_array();
    for (uint32_t node = 0; node < topology->node_count; node++) {
        const char *host = hosts ? hosts[node] : NULL;
        json_t *way = host ? json_sprintf("%.*s:%u", (int)(strrchr(host, ':') - host), host,
                                          port_of(host) + 1)
                           : json_sprintf("../%u/" ROUTER_SOCKET, node);
        json_array_append_new(routers, json_pack("{ss so}", "node", topology->nodes[node].id,
                                                 host ? "address" : "socket", way));
    }
    json_t *network = json_pack(
        "{si ss so so so sI so* ss s{ss}}", "version", 1, "topology",
        topology_is_generated(scenario->topology) ? scenario->topology : MAP_FILE, "delay",
        duration_json(scenario->delay), "routers", routers, "origins", origins_of(design), "seed",
        (json_int_t)design->variant.seed, "interval",
        design->interval ? duration_json(design->interval) : NULL, "state_dir", "state",
        "management", hosts ? "tls_file" : "socket", hosts ? TLS_FILE : CONTROLLER_SOCKET);
    return json_merged(json_merged(network, strategy_of(&design->variant.strategy)),
                       given_of(scenario, loop));
}

/* YAML of a line for each section or row, whose values are JSON, so that any text stays text. */
static bool write_yaml(json_t *document, const char *folder, struct error *error)
{
    struct new_file file;
    if (!allocated(document, error) || !files_make_folder(folder, error) ||
        !new_file_open(&file, files_path(folder, CONFIG_FILE).text, error)) {
        json_decref(document);
        return false;
    }
    const char *key;
    json_t *value;
    json_object_foreach (document, key, value) {
        fprintf(file.out, "%s:", key);
        for (size_t row = 0; row < MAX(json_array_size(value), 1); row++) {
            fputs(json_array_size(value) ? "\n  - " : " ", file.out);
            json_dumpf(json_array_size(value) ? json_array_get(value, row) : value, file.out,
                       JSON_ENCODE_ANY);
        }
        fputc('\n', file.out);
    }
    json_decref(document);
    return new_file_commit(&file, error);
}

bool files_write_router(const struct design *design, uint32_t node, const char *const *hosts,
                        const char *keys, const char *folder, struct error *error)
{
    return write_yaml(configs_router(design, node, hosts), folder, error) &&
           files_link(files_path(keys, KEY_FILE).text, folder, KEY_FILE, error);
}

static bool copy_map(const char *path, const char *folder, struct error *error)
{
    size_t size;
    struct new_file file;
    char *text = text_file_read(path, TOPOLOGY_FILE_LIMIT, &size, error);
    bool opened = text && new_file_open(&file, files_path(folder, MAP_FILE).text, error);
    if (opened)
        fwrite(text, 1, size, file.out);
    free(text);
    return opened && new_file_commit(&file, error);
}

bool files_write_controller(const struct design *design, const char *const *hosts,
                            const char *folder, struct error *error)
{
    const char *map = design->scenario.topology;
    return write_yaml(configs_controller(design, hosts), folder, error) &&
           (topology_is_generated(map) || copy_map(map, folder, error));
}
