/* NFD's `tables`: the content store, the strategy choices and the network regions. */
#include <string.h>

#include "common/dictionary.h"
#include "dataplane/config/config.h"
#include "strategies/registry.h"
#include "tools/import/sections.h"

#define STRATEGY_PREFIX "/localhost/nfd/strategy/"

enum { NFD_CACHE_PACKETS = 65536 };

static bool import_capacity(struct importer *importer, const struct info_node *node)
{
    uint64_t packets = NFD_CACHE_PACKETS;
    if (!take_number(importer, node, 0, UINT64_MAX, &packets))
        return false;
    if (packets > STORE_ENTRY_LIMIT) {
        packets = STORE_ENTRY_LIMIT;
        add_note(importer, node, NOTE_CHANGED, "one worker caches at most %s packets",
                 format_count(packets).text);
    }
    put_key(importer, "cache", "capacity", json_integer((json_int_t)packets));
    return true;
}

static bool import_policy(struct importer *importer, const struct info_node *node)
{
    const char *policy = take_text(importer, node, "lru");
    if (!check_word(importer, node, policy, "policy", WORDS("lru", "priority_fifo")))
        return false;
    bool is_lru = strcmp(policy, "lru") == 0;
    if (!is_lru)
        add_note(importer, node, NOTE_CHANGED,
                 "Cairn's `fifo` evicts the oldest Data, where NFD evicts stale Data first");
    put_key(importer, "cache", "eviction", json_string(is_lru ? "lru" : "fifo"));
    return true;
}

static bool import_unsolicited(struct importer *importer, const struct info_node *node)
{
    const char *policy = take_text(importer, node, "drop-all");
    if (!check_word(importer, node, policy, "policy",
                    WORDS("drop-all", "admit-local", "admit-network", "admit-all")))
        return false;
    if (strcmp(policy, "drop-all") != 0)
        add_note(importer, node, NOTE_OMITTED,
                 "Cairn drops all unsolicited Data; `cairn cache prefetch` fills the cache");
    return true;
}

/* Checks a name, and writes it in the one form that equal names share. */
static bool read_name(struct importer *importer, const struct info_node *node, const char *text,
                      char uri[NAME_URI_ROOM])
{
    uint8_t room[PACKET_SIZE_LIMIT];
    struct name name;
    if (!name_from_uri(text, room, &name, importer->error))
        return blame_setting(importer, node);
    name_to_uri(name, uri);
    return true;
}

/* Older files have the version in the marker convention. */
static bool is_version(const char *component)
{
    return strncmp(component, "v=", 2) == 0 || strncmp(component, "%FD", 3) == 0;
}

/* `components` are those after the version, each of the form NAME~VALUE. */
static json_t *import_parameters(struct importer *importer, const struct info_node *node,
                                 const struct forwarding_strategy *strategy, char *components)
{
    struct parameter_values values = {0};
    while (components) {
        const char *component = strsep(&components, "/");
        struct error refusal;
        if (!parameters_parse(strategy->name, strategy->parameters, component, '~', &values,
                              &refusal))
            add_note(importer, node, NOTE_CHANGED, "'%.100s' is left out: %s", component,
                     refusal.text);
    }
    json_t *texts = json_array();
    for (unsigned place = 0; place < STRATEGY_PARAMETER_LIMIT; place++)
        if (parameter_is_given(&values, place))
            texts = json_appended(
                texts,
                json_string(parameter_format(strategy->parameters, &values, place, '=').text));
    return texts;
}

/* Finds the strategy of a URI, and leaves *rest at what follows its name, or NULL. */
static const struct forwarding_strategy *find_strategy(char *uri, char **rest)
{
    if (strncmp(uri, STRATEGY_PREFIX, strlen(STRATEGY_PREFIX)) != 0)
        return NULL;
    *rest = uri + strlen(STRATEGY_PREFIX);
    const char *name = strsep(rest, "/");
    for (size_t row = 0; forwarding_strategies[row]; row++)
        if (strcmp(forwarding_strategies[row]->name, name) == 0)
            return forwarding_strategies[row];
    return NULL;
}

static bool import_choice(struct importer *importer, const struct info_node *node)
{
    char uri[NAME_URI_ROOM], *rest;
    const char *text = take_text(importer, node, NULL);
    if (!*text)
        return refuse_setting(importer, node,
                              "it needs a strategy, such as " STRATEGY_PREFIX "multicast");
    if (!read_name(importer, node, text, uri))
        return false;
    const struct forwarding_strategy *strategy = find_strategy(uri, &rest);
    if (!strategy) {
        add_note(importer, node, NOTE_OMITTED,
                 "Cairn has no strategy %.200s, so the prefix inherits its parent's", text);
        return true;
    }
    if (rest && !is_version(strsep(&rest, "/")))
        return refuse_setting(importer, node,
                              "a version must follow the strategy, before any parameters, as in "
                              "best-route/v=5/retx-suppression-max~500");
    json_t *row = json_pack("{ss ss}", "prefix", node->key, "forwarding", strategy->name);
    if (rest)
        row = json_merged(row, json_pack("{so}", "parameters",
                                         import_parameters(importer, node, strategy, rest)));
    put_item(importer, NULL, "prefixes", row);
    return true;
}

static bool import_choices(struct importer *importer, const struct info_node *section,
                           struct dictionary *prefixes)
{
    INFO_EACH (node, section) {
        char uri[NAME_URI_ROOM];
        if (!read_name(importer, node, node->key, uri))
            return false;
        if (dictionary_find(prefixes, uri) != DICTIONARY_ABSENT)
            return refuse_setting(importer, node, "the prefix has a strategy already");
        if (dictionary_add(prefixes, uri) == DICTIONARY_ABSENT)
            return fail_memory(importer->error);
        if (!import_choice(importer, node))
            return false;
    }
    return true;
}

static bool import_regions(struct importer *importer, const struct info_node *section)
{
    INFO_EACH (node, section) {
        char uri[NAME_URI_ROOM];
        if (!read_name(importer, node, node->key, uri))
            return false;
        take_key(importer, node);
        if (count_items(importer, "router", "regions") < ROUTER_REGION_LIMIT)
            put_item(importer, "router", "regions", json_string(node->key));
        else
            add_note(importer, node, NOTE_OMITTED, "a router has at most %d regions",
                     ROUTER_REGION_LIMIT);
    }
    return true;
}

bool import_tables(struct importer *importer)
{
    const struct info_node *tables = take_last(importer, importer->root, "tables");
    if (!import_capacity(importer, take_first(importer, tables, "cs_max_packets")) ||
        !import_policy(importer, take_first(importer, tables, "cs_policy")) ||
        !import_unsolicited(importer, take_first(importer, tables, "cs_unsolicited_policy")))
        return false;
    if (!import_regions(importer, take_first(importer, tables, "network_region")))
        return false;
    const struct info_node *choices = take_first(importer, tables, "strategy_choice");
    struct dictionary prefixes = {0};
    bool imported = import_choices(importer, choices, &prefixes);
    dictionary_free(&prefixes);
    return imported;
}
