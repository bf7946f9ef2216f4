#include "common/net/allow_list.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/log.h"

enum { ALL_BITS = 128, IPV4_BITS = 32 };

/* In order, and none within another. */
struct allow_list {
    size_t count;
    struct allowed_subnet subnets[];
};

/* Returns the bits of the address as it is written, or 0. */
static unsigned parse_address(const char *text, size_t size, struct in6_addr *address)
{
    char copy[INET6_ADDRSTRLEN];
    if (size >= sizeof copy)
        return 0;
    snprintf(copy, sizeof copy, "%.*s", (int)size, text);
    uint32_t v4;
    if (inet_pton(AF_INET, copy, &v4) != 1)
        return inet_pton(AF_INET6, copy, address) == 1 ? ALL_BITS : 0;
    *address = ip_from_v4(v4);
    return IPV4_BITS;
}

bool allowed_subnet_parse(const char *text, void *subnet, struct arena *arena, struct error *error)
{
    const char *slash = strchrnul(text, '/');
    struct in6_addr address;
    unsigned bits = parse_address(text, (size_t)(slash - text), &address);
    if (!bits)
        return fail_input(error, "'%.100s' is not a subnet such as 10.0.0.0/8 or 2001:db8::/32",
                          text);
    unsigned long length = *slash ? strtoul(slash + 1, NULL, 10) : bits;
    bool is_number = !*slash || (slash[1] && !slash[1 + strspn(slash + 1, "0123456789")]);
    if (!is_number || length > bits)
        return fail_input(error, "'%.100s': the length after the / must be 0 to %u", text, bits);

    struct allowed_subnet *parsed = subnet;
    *parsed = (struct allowed_subnet){
        .version = ip_version_of(&address), .first = address, .last = address};
    for (unsigned long bit = ALL_BITS - bits + length; bit < ALL_BITS; bit++) {
        parsed->first.s6_addr[bit / 8] &= (uint8_t) ~(0x80 >> bit % 8);
        parsed->last.s6_addr[bit / 8] |= 0x80 >> bit % 8;
    }
    if (ip_equal(&parsed->first, &address))
        return true;
    return fail_input(error,
                      "%.100s has bits set past its length; the subnet starts at %s, and one host "
                      "needs no length",
                      text, ip_format(&parsed->first).text);
}

static int compare_addresses(const struct in6_addr *a, const struct in6_addr *b)
{
    return memcmp(a->s6_addr, b->s6_addr, sizeof a->s6_addr);
}

/* Of two that start together, the larger comes first. */
static int compare_subnets(const void *left, const void *right)
{
    const struct allowed_subnet *a = left, *b = right;
    if (a->version != b->version)
        return (int)a->version - (int)b->version;
    int order = compare_addresses(&a->first, &b->first);
    return order ? order : compare_addresses(&b->last, &a->last);
}

/* 0 where the subnet holds the host. */
static int compare_host(const void *host, const void *subnet)
{
    const struct allowed_subnet *a = host, *b = subnet;
    if (a->version != b->version)
        return (int)a->version - (int)b->version;
    if (compare_addresses(&a->first, &b->first) < 0)
        return -1;
    return compare_addresses(&a->first, &b->last) > 0;
}

bool allow_list_create(const struct list *subnets, struct allow_list **list, struct error *error)
{
    *list = NULL;
    if (!subnets->items)
        return true;
    size_t size = subnets->count * sizeof(struct allowed_subnet);
    struct allow_list *made = allocated(malloc(sizeof *made + size), error);
    if (!made)
        return false;
    memcpy(made->subnets, subnets->items, size);
    qsort(made->subnets, subnets->count, sizeof *made->subnets, compare_subnets);
    made->count = 0;
    for (size_t i = 0; i < subnets->count; i++)
        if (!made->count || compare_host(&made->subnets[i], &made->subnets[made->count - 1]) != 0)
            made->subnets[made->count++] = made->subnets[i];
    *list = made;
    return true;
}

bool allow_list_holds(const struct allow_list *list, const struct in6_addr *address)
{
    struct allowed_subnet host = {.version = ip_version_of(address), .first = *address};
    return !list || bsearch(&host, list->subnets, list->count, sizeof host, compare_host);
}

bool allow_list_check(const struct list *allow, unsigned versions, const char *what,
                      const struct node *origin, const char *key, struct error *error)
{
    const struct allowed_subnet *subnets = allow->items;
    size_t useless = 0;
    for (size_t i = 0; i < allow->count; i++)
        useless += !(versions >> subnets[i].version & 1);
    if (!useless)
        return true;
    const char *other = ip_version_name(versions >> IP_V4 & 1 ? IP_V6 : IP_V4);
    if (useless == allow->count)
        return fail_at(origin, key, error, "it has only %s subnets, and %s takes no %s", other,
                       what, other);
    struct error warning;
    error_set(&warning, ERROR_INPUT, "its %s subnets have no effect, since %s takes no %s", other,
              what, other);
    node_blame(origin, key, &warning);
    log_note("%s", warning.text);
    return true;
}
