#include <arpa/inet.h>
#include <stdlib.h>

#include "common/net/allow_list.h"
#include "tests/support/suite.h"

static struct allowed_subnet parse(const char *text)
{
    struct allowed_subnet subnet;
    struct error error;
    ck_assert_msg(allowed_subnet_parse(text, &subnet, NULL, &error), "%s", error.text);
    return subnet;
}

static struct allow_list *list_of(struct allowed_subnet *subnets, size_t count)
{
    struct allow_list *list;
    ck_assert(allow_list_create(&(struct list){subnets, count}, &list, &(struct error){0}));
    return list;
}

static bool allows(const char *subnet, const char *host)
{
    struct allowed_subnet subnets[] = {parse(subnet)}, address = parse(host);
    struct allow_list *list = list_of(subnets, 1);
    bool held = allow_list_holds(list, &address.first);
    free(list);
    return held;
}

TEST(a_subnet_holds_its_ends_and_only_its_own_ip_version)
{
    ck_assert(allows("10.0.0.0/9", "10.0.0.0") && allows("10.0.0.0/9", "10.127.255.255"));
    ck_assert(!allows("10.0.0.0/9", "9.255.255.255") && !allows("10.0.0.0/9", "10.128.0.0"));
    ck_assert(allows("2001:db8::/33", "2001:db8:7fff::1"));
    ck_assert(!allows("2001:db8::/33", "2001:db8:8000::"));
    ck_assert(allows("0.0.0.0/0", "192.0.2.1") && !allows("0.0.0.0/0", "::1"));
    ck_assert(allows("::/0", "::1") && !allows("::/0", "192.0.2.1"));
    ck_assert(allows("::ffff:10.0.0.0/104", "10.1.2.3") && allows("10.1.2.3", "::ffff:10.1.2.3"));
}

TEST(subnets_may_overlap_and_come_in_any_order)
{
    enum { COUNT = 40, HOSTS = 4096 };
    struct allowed_subnet subnets[COUNT];
    bool expected[HOSTS] = {0};
    for (uint32_t i = 0; i < COUNT; i++) {
        uint32_t size = 1U << i * 7 % 9, first = i * 2654435761U % HOSTS / size * size;
        subnets[i] = (struct allowed_subnet){.version = IP_V4,
                                             .first = ip_from_v4(htonl(first)),
                                             .last = ip_from_v4(htonl(first + size - 1))};
        memset(expected + first, true, size);
    }
    struct allow_list *list = list_of(subnets, COUNT);
    for (uint32_t host = 0; host < HOSTS; host++) {
        struct in6_addr address = ip_from_v4(htonl(host));
        ck_assert_int_eq(allow_list_holds(list, &address), expected[host]);
    }
    free(list);
}
