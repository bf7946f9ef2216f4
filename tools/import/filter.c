#include "tools/import/filter.h"

#include <arpa/inet.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

enum { ALL_BITS = 128, IPV4_BITS = 32 };

/* Unlike a port's, these may have any address, and the length 0. */
static bool parse_subnet(const char *text, struct ip_subnet *subnet)
{
    char address[INET6_ADDRSTRLEN], *end;
    size_t size = strcspn(text, "/");
    if (!text[size] || size >= sizeof address)
        return false;
    snprintf(address, sizeof address, "%.*s", (int)size, text);
    uint32_t v4;
    bool is_v4 = inet_pton(AF_INET, address, &v4) == 1;
    if (is_v4)
        subnet->address = ip_from_v4(v4);
    else if (inet_pton(AF_INET6, address, &subnet->address) != 1)
        return false;
    const char *digits = text + size + 1;
    unsigned long length = strtoul(digits, &end, 10), most = is_v4 ? IPV4_BITS : ALL_BITS;
    subnet->length = (uint8_t)(ALL_BITS - most + length);
    return end != digits && !*end && length <= most;
}

/* Whether all of `inner` lies within `outer`. */
static bool is_within(const struct ip_subnet *inner, const struct ip_subnet *outer)
{
    return ip_version_of(&inner->address) == ip_version_of(&outer->address) &&
           inner->length >= outer->length &&
           (!outer->length || ip_subnet_holds(outer, &inner->address));
}

static bool is_wildcard(const struct info_node *rule)
{
    return strcmp(rule->key, "*") == 0;
}

static bool check_rule(struct importer *importer, const struct info_node *rule)
{
    if (is_wildcard(rule)) {
        take_key(importer, rule);
        return true;
    }
    const char *text = take_text(importer, rule, NULL);
    struct ip_subnet subnet;
    struct address mac;
    if (strcmp(rule->key, "subnet") == 0)
        return parse_subnet(text, &subnet) ||
               refuse_setting(importer, rule, "'%.100s' is not a subnet such as 192.0.2.0/24",
                              text);
    if (strcmp(rule->key, "ether") == 0)
        return address_parse_mac(text, &mac, NULL, importer->error) ||
               blame_setting(importer, rule);
    return *text || refuse_setting(importer, rule, "it needs a name or a pattern, such as eth*");
}

static bool take_list(struct importer *importer, const struct info_node *list,
                      enum filter_subject subject)
{
    if (!check_keys(importer, list,
                    subject == FILTER_ADDRESSES ? WORDS("*", "subnet")
                                                : WORDS("*", "ifname", "ether", "subnet")))
        return false;
    INFO_EACH (rule, list)
        if (!check_rule(importer, rule))
            return false;
    return true;
}

bool filter_take(struct importer *importer, const struct info_node *section,
                 enum filter_subject subject, struct filter *filter)
{
    filter->whitelist = take_last(importer, section, "whitelist");
    filter->blacklist = take_last(importer, section, "blacklist");
    return take_list(importer, filter->whitelist, subject) &&
           take_list(importer, filter->blacklist, subject);
}

/* NFD goes by a rule's value, whatever its key, and compares a MAC address as lower-case text. */
static bool matches_interface(const struct info_node *rule, const struct host_interface *interface)
{
    if (is_wildcard(rule) || fnmatch(rule->value, interface->name, 0) == 0)
        return true;
    struct address mac = {.kind = ADDRESS_ETHER};
    memcpy(mac.mac, interface->mac, sizeof mac.mac);
    if (strcmp(rule->value, address_format(&mac).text + strlen("ether://")) == 0)
        return true;
    struct ip_subnet subnet;
    if (!parse_subnet(rule->value, &subnet))
        return false;
    for (size_t i = 0; i < interface->address_count; i++)
        if (is_within(&(struct ip_subnet){interface->addresses[i], ALL_BITS}, &subnet))
            return true;
    return false;
}

static bool lists_interface(const struct info_node *list, const struct host_interface *interface)
{
    INFO_EACH (rule, list)
        if (matches_interface(rule, interface))
            return true;
    return false;
}

bool filter_passes_interface(const struct filter *filter, const struct host_interface *interface)
{
    return (!filter->whitelist || lists_interface(filter->whitelist, interface)) &&
           !lists_interface(filter->blacklist, interface);
}

static struct ip_subnet loopback_of(enum ip_version version)
{
    if (version == IP_V6)
        return (struct ip_subnet){.address = in6addr_loopback, .length = ALL_BITS};
    return (struct ip_subnet){.address = ip_from_v4(htonl(INADDR_LOOPBACK)),
                              .length = ALL_BITS - IN_CLASSA_NSHIFT};
}

enum overlap { COVERS_NONE, COVERS_PART, COVERS_ALL };

/* The most that any one rule of a list covers of a subnet. */
static enum overlap overlap_of(const struct info_node *list, const struct ip_subnet *wanted)
{
    enum overlap most = COVERS_NONE;
    INFO_EACH (rule, list) {
        struct ip_subnet subnet;
        if (is_wildcard(rule) || !parse_subnet(rule->value, &subnet) || is_within(wanted, &subnet))
            return COVERS_ALL;
        if (is_within(&subnet, wanted))
            most = COVERS_PART;
    }
    return most;
}

bool filter_passes_loopback(const struct filter *filter, enum ip_version version)
{
    struct ip_subnet loopback = loopback_of(version);
    return (!filter->whitelist || overlap_of(filter->whitelist, &loopback) == COVERS_ALL) &&
           overlap_of(filter->blacklist, &loopback) == COVERS_NONE;
}

bool filter_goes_beyond_loopback(const struct filter *filter)
{
    if (!filter->whitelist)
        return true;
    INFO_EACH (rule, filter->whitelist) {
        struct ip_subnet subnet;
        if (is_wildcard(rule) || !parse_subnet(rule->value, &subnet))
            return true;
        struct ip_subnet loopback = loopback_of(ip_version_of(&subnet.address));
        if (!is_within(&subnet, &loopback))
            return true;
    }
    return false;
}
