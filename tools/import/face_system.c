/* NFD's `face_system`: listeners, multicast faces and Ethernet. */
#include <arpa/inet.h>
#include <string.h>

#include "common/utf8.h"
#include "dataplane/face/face.h"
#include "tools/import/filter.h"
#include "tools/import/sections.h"

enum { NDN_PORT = 6363, WEBSOCKET_PORT = 9696, GROUP_PORT = 56363 };
enum { NFD_IDLE_SECONDS = 600, NFD_MTU_LEAST = 64 };

/* So that multicast faces leave most of router.max_faces to others. */
enum { MULTICAST_INTERFACE_LIMIT = 16 };

/* What the sections for TCP, UDP and WebSocket have in common. */
struct channels {
    bool listens, enabled[IP_VERSIONS];
    uint64_t port;
};

static bool take_channels(struct importer *importer, const struct info_node *section, uint64_t port,
                          struct channels *channels)
{
    *channels = (struct channels){.listens = true, .enabled = {true, true}, .port = port};
    bool *enabled = channels->enabled;
    return take_yes_no(importer, take_last(importer, section, "listen"), &channels->listens) &&
           take_yes_no(importer, take_last(importer, section, "enable_v4"), &enabled[IP_V4]) &&
           take_yes_no(importer, take_last(importer, section, "enable_v6"), &enabled[IP_V6]) &&
           take_number(importer, take_last(importer, section, "port"), 0, UINT16_MAX,
                       &channels->port);
}

static bool check_a_version_is_on(struct importer *importer, const struct info_node *section,
                                  const struct channels *channels)
{
    return channels->enabled[IP_V4] || channels->enabled[IP_V6] ||
           refuse_setting(importer, section,
                          "both IP versions are off; turn one on, or remove the section");
}

static json_t *wildcard_uri(const char *scheme, enum ip_version version, uint64_t port)
{
    return json_sprintf("%s://%s:%lu", scheme, version == IP_V4 ? "0.0.0.0" : "[::]", port);
}

static void put_listeners(struct importer *importer, const char *scheme,
                          const struct channels *channels)
{
    for (enum ip_version version = 0; version < IP_VERSIONS; version++)
        if (channels->listens && channels->enabled[version])
            put_item(importer, NULL, "listen", wildcard_uri(scheme, version, channels->port));
}

static bool import_unix(struct importer *importer, const struct info_node *section)
{
    if (!check_keys(importer, section, WORDS("path")))
        return false;
    const struct info_node *node = take_last(importer, section, "path");
    const char *path = take_text(importer, node, NFD_SOCKET);
    struct address address;
    if (*path != '/')
        add_note(importer, node, NOTE_OMITTED, "add unix:// and the absolute path to `listen`");
    else if (strlen(path) >= sizeof address.path)
        add_note(importer, node, NOTE_OMITTED, "a socket's path can have at most %zu bytes",
                 sizeof address.path - 1);
    else
        put_item(importer, NULL, "listen", json_sprintf("unix://%s", path));
    return true;
}

/* `local` says which TCP clients count as applications, which may use /localhost. */
static bool import_local(struct importer *importer, const struct info_node *local,
                         const struct channels *channels)
{
    struct filter filter;
    if (!check_keys(importer, local, WORDS("whitelist", "blacklist")) ||
        !filter_take(importer, local, FILTER_ADDRESSES, &filter))
        return false;
    if (filter_goes_beyond_loopback(&filter))
        add_note(importer, local, NOTE_CHANGED,
                 "only TCP clients on loopback are local in Cairn; others cannot use /localhost");
    for (enum ip_version version = 0; version < IP_VERSIONS; version++)
        if (channels->listens && channels->enabled[version] &&
            !filter_passes_loopback(&filter, version))
            add_note(importer, local, NOTE_MORE_OPEN,
                     "every TCP client on %s loopback is local in Cairn, and may use /localhost; "
                     "to keep them out, give the listener an `allow` list",
                     ip_version_name(version));
    return true;
}

static bool import_tcp(struct importer *importer, const struct info_node *section)
{
    struct channels channels;
    if (!check_keys(importer, section,
                    WORDS("listen", "port", "enable_v4", "enable_v6", "local")) ||
        !take_channels(importer, section, NDN_PORT, &channels) ||
        !check_a_version_is_on(importer, section, &channels))
        return false;
    put_listeners(importer, "tcp", &channels);
    const struct info_node *local = take_last(importer, section, "local");
    return !local || import_local(importer, local, &channels);
}

static bool import_websocket(struct importer *importer, const struct info_node *section)
{
    struct channels channels;
    if (!check_keys(importer, section, WORDS("listen", "port", "enable_v4", "enable_v6")) ||
        !take_channels(importer, section, WEBSOCKET_PORT, &channels) ||
        !check_a_version_is_on(importer, section, &channels))
        return false;
    if (!channels.listens)
        return true;
    for (enum ip_version version = 0; version < IP_VERSIONS; version++)
        if (channels.enabled[version])
            put_item(importer, NULL, "listen",
                     json_pack("{so s[s]}", "address", wildcard_uri("ws", version, channels.port),
                               "origins", "*"));
    add_note(importer, section, NOTE_CHANGED,
             "any web site's pages may connect, as in NFD, but those on loopback are not local; "
             "for that, list the sites in the listener's `origins` and set `local`");
    return true;
}

/* Cairn has one idle time for all faces, so that of the first section holds. */
static bool import_idle_timeout(struct importer *importer, const struct info_node *section)
{
    const struct info_node *node = take_last(importer, section, "idle_timeout");
    uint64_t seconds = NFD_IDLE_SECONDS;
    if (!take_number(importer, node, 0, UINT32_MAX, &seconds))
        return false;
    char idle[32];
    snprintf(idle, sizeof idle, "%lus", seconds ? seconds : UINT32_MAX); /* 0 is for ever */
    const char *chosen = json_text_at(json_object_get(importer->config, "router"), "face_idle");
    if (!chosen)
        put_key(importer, "router", "face_idle", json_string(idle));
    else if (strcmp(chosen, idle) != 0)
        add_note(importer, node ? node : section, NOTE_CHANGED,
                 "all faces share `router.face_idle`, which is UDP's %s", chosen);
    return true;
}

static bool import_udp_mtu(struct importer *importer, const struct info_node *node)
{
    uint64_t mtu = PACKET_SIZE_LIMIT;
    if (!take_number(importer, node, NFD_MTU_LEAST, PACKET_SIZE_LIMIT, &mtu))
        return false;
    if (mtu < LINK_MTU_LEAST)
        add_note(importer, node, NOTE_CHANGED, "the least MTU is %d", LINK_MTU_LEAST);
    if (mtu != PACKET_SIZE_LIMIT)
        put_key(importer, "router", "udp_mtu", json_integer((json_int_t)MAX(mtu, LINK_MTU_LEAST)));
    return true;
}

/* What the sections for UDP and Ethernet have in common. */
struct multicast {
    const struct info_node *section;
    bool enabled;
    struct filter filter;
};

static bool take_multicast(struct importer *importer, const struct info_node *section,
                           struct multicast *multicast)
{
    const struct info_node *node = take_last(importer, section, "mcast_ad_hoc");
    bool ad_hoc = false;
    *multicast = (struct multicast){.section = section, .enabled = true};
    if (!take_yes_no(importer, take_last(importer, section, "mcast"), &multicast->enabled) ||
        !take_yes_no(importer, node, &ad_hoc))
        return false;
    if (ad_hoc && multicast->enabled)
        add_note(importer, node, NOTE_OMITTED,
                 "Cairn has no ad hoc faces, so these are ordinary multicast faces");
    return filter_take(importer, section, FILTER_INTERFACES, &multicast->filter);
}

/* Whether an interface passes the lists, and can be named in Cairn's configuration. `taken`
 * interfaces have been chosen so far, of `most`. */
static bool choose(struct importer *importer, const struct multicast *multicast,
                   const struct host_interface *interface, size_t taken, size_t most)
{
    const char *name = interface->name;
    if (!filter_passes_interface(&multicast->filter, interface))
        return false;
    bool is_plain = text_utf8_prefix(name, strlen(name)) == strlen(name) && !strpbrk(name, ",=[]");
    if (!is_plain)
        add_note(importer, multicast->section, NOTE_CHANGED,
                 "interface %s is left out, because of the signs in its name", name);
    else if (taken == most)
        add_note(importer, multicast->section, NOTE_CHANGED,
                 "interface %s is left out, because %zu are the most; list those that you need "
                 "under `whitelist`",
                 name, most);
    return is_plain && taken < most;
}

static void note_interfaces(struct importer *importer, const struct info_node *section,
                            size_t count, const char *what)
{
    add_note(importer, section, NOTE_CHANGED,
             "Cairn does not look for interfaces as it runs, so the import chose %zu of this "
             "host's for %s",
             count, what);
}

/* Leaves the address without a kind if Cairn cannot use the group. */
static bool take_group(struct importer *importer, const struct info_node *section,
                       enum ip_version version, struct address *group)
{
    bool v4 = version == IP_V4;
    const struct info_node *host =
        take_last(importer, section, v4 ? "mcast_group" : "mcast_group_v6");
    const struct info_node *port =
        take_last(importer, section, v4 ? "mcast_port" : "mcast_port_v6");
    const char *usual = v4 ? "224.0.23.170" : "ff02::1234",
               *text = take_text(importer, host, usual);
    uint64_t number = GROUP_PORT;
    struct in6_addr address = ip_from_v4(0);
    if (inet_pton(v4 ? AF_INET : AF_INET6, text, address.s6_addr + (v4 ? IPV4_AT : 0)) != 1 ||
        !(v4 ? IN_MULTICAST(ntohl(address.s6_addr32[3])) : IN6_IS_ADDR_MULTICAST(&address)))
        return refuse_setting(importer, host, "'%.100s' is not an %s multicast group such as %s",
                              text, ip_version_name(version), usual);
    if (!take_number(importer, port, 0, UINT16_MAX, &number))
        return false;
    if (!number)
        add_note(importer, port, NOTE_OMITTED, "a group needs a port, so this one gets no faces");
    *group = (struct address){.kind = number ? ADDRESS_UDP : ADDRESS_NONE,
                              .socket = ip_to_socket(&address, (uint16_t)number)};
    return true;
}

static void put_udp_groups(struct importer *importer, const struct multicast *multicast,
                           const struct address groups[IP_VERSIONS])
{
    size_t count = 0;
    for (size_t i = 0; i < importer->interfaces->count; i++) {
        const struct host_interface *interface = &importer->interfaces->items[i];
        if (!interface->multicasts || !interface->address_count ||
            !choose(importer, multicast, interface, count, MULTICAST_INTERFACE_LIMIT))
            continue;
        count++;
        for (enum ip_version version = 0; version < IP_VERSIONS; version++)
            if (interface->has_version[version] && groups[version].kind)
                put_item(importer, NULL, "faces",
                         json_pack("{ss+ ss ss}", "name", interface->name,
                                   version == IP_V4 ? "-udp4" : "-udp6", "remote",
                                   address_format(&groups[version]).text, "interface",
                                   interface->name));
    }
    note_interfaces(importer, multicast->section, count, "multicast faces");
}

/* Without `listen`, NFD's own faces still send from the port. */
static void put_closed_udp(struct importer *importer, const struct channels *channels)
{
    for (enum ip_version version = 0; version < IP_VERSIONS; version++)
        if (!channels->listens && channels->enabled[version])
            put_item(importer, NULL, "listen",
                     json_pack("{so s[]}", "address", wildcard_uri("udp", version, channels->port),
                               "allow"));
}

static bool import_udp(struct importer *importer, const struct info_node *section)
{
    struct channels channels;
    struct multicast multicast;
    struct address groups[IP_VERSIONS];
    if (!check_keys(importer, section,
                    WORDS("listen", "port", "enable_v4", "enable_v6", "idle_timeout", "unicast_mtu",
                          "keep_alive_interval", "mcast", "mcast_group", "mcast_port",
                          "mcast_group_v6", "mcast_port_v6", "mcast_ad_hoc", "whitelist",
                          "blacklist")) ||
        !take_channels(importer, section, NDN_PORT, &channels) ||
        !import_idle_timeout(importer, section) ||
        !import_udp_mtu(importer, take_last(importer, section, "unicast_mtu")) ||
        !take_multicast(importer, section, &multicast) ||
        !take_group(importer, section, IP_V4, &groups[IP_V4]) ||
        !take_group(importer, section, IP_V6, &groups[IP_V6]))
        return false;
    put_listeners(importer, "udp", &channels);
    put_closed_udp(importer, &channels);
    if (!multicast.enabled)
        return check_a_version_is_on(importer, section, &channels);
    put_udp_groups(importer, &multicast, groups);
    return true;
}

static void put_ports(struct importer *importer, const struct multicast *multicast, bool listens,
                      const struct address *group)
{
    size_t count = 0;
    for (size_t i = 0; i < importer->interfaces->count; i++) {
        const struct host_interface *interface = &importer->interfaces->items[i];
        if (!interface->is_ethernet)
            continue;
        if (!filter_passes_interface(&multicast->filter, interface))
            add_note(importer, multicast->section, NOTE_CHANGED,
                     "interface %s gets no port, although NFD's lists restrict only multicast",
                     interface->name);
        if (!choose(importer, multicast, interface, count, PORT_LIMIT))
            continue;
        char port[24];
        snprintf(port, sizeof port, "p%zu", count);
        put_item(importer, NULL, "ports",
                 json_pack("{ss so sb}", "name", port, "device",
                           json_sprintf("net_af_packet%zu,iface=%s", count++, interface->name),
                           "on_demand", listens));
        if (multicast->enabled && interface->multicasts)
            put_item(importer, NULL, "faces",
                     json_pack("{ss+ ss ss}", "name", interface->name, "-ether", "remote",
                               address_format(group).text, "port", port));
    }
    note_interfaces(importer, multicast->section, count, "ports, which need privileges");
}

static bool import_ether(struct importer *importer, const struct info_node *section)
{
    struct multicast multicast;
    bool listens = true;
    if (!check_keys(importer, section,
                    WORDS("listen", "idle_timeout", "mcast", "mcast_group", "mcast_ad_hoc",
                          "whitelist", "blacklist")) ||
        !take_yes_no(importer, take_last(importer, section, "listen"), &listens) ||
        !import_idle_timeout(importer, section) || !take_multicast(importer, section, &multicast))
        return false;
    static const char usual[] = "01:00:5e:00:17:aa";
    const struct info_node *node = take_last(importer, section, "mcast_group");
    const char *text = take_text(importer, node, usual);
    struct address group;
    if (!address_parse_mac(text, &group, NULL, importer->error) || !(group.mac[0] & 1))
        return refuse_setting(importer, node, "'%.100s' is not a multicast address such as %s",
                              text, usual);
    put_ports(importer, &multicast, listens, &group);
    return true;
}

static bool import_general(struct importer *importer, const struct info_node *section)
{
    bool marks = true;
    if (!check_keys(importer, section, WORDS("enable_congestion_marking")) ||
        !take_yes_no(importer, take_last(importer, section, "enable_congestion_marking"), &marks))
        return false;
    if (!marks)
        put_key(importer, "congestion", "marking", json_false());
    return true;
}

static bool import_netdev_bound(struct importer *importer, const struct info_node *section)
{
    if (!check_keys(importer, section, WORDS("rule")))
        return false;
    INFO_EACH (rule, section)
        add_note(importer, rule, NOTE_OMITTED,
                 "Cairn makes no faces by rule; list each remote under `faces`");
    return true;
}

/* An absent section turns its kind of face off. */
static const struct {
    const char *key;
    bool (*import)(struct importer *importer, const struct info_node *section);
} parts[] = {
    {"general", import_general},
    {"unix", import_unix},
    {"tcp", import_tcp},
    {"udp", import_udp},
    {"ether", import_ether},
    {"websocket", import_websocket},
    {"netdev_bound", import_netdev_bound},
};

bool import_face_system(struct importer *importer)
{
    const struct info_node *face_system = take_last(importer, importer->root, "face_system");
    const char *keys[COUNT_OF(parts) + 1] = {0};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        keys[i] = parts[i].key;
    if (!check_keys(importer, face_system, keys) || !check_no_repeats(importer, face_system))
        return false;
    put_key(importer, NULL, "listen", json_array()); /* without the key, Cairn opens a listener */
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        const struct info_node *section = take_last(importer, face_system, parts[i].key);
        if (section && !parts[i].import(importer, section))
            return false;
    }
    return true;
}
