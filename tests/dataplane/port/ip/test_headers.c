#include <stdlib.h>

#include "common/random.h"
#include "dataplane/port/ip/discovery.h"
#include "dataplane/port/ip/icmp.h"
#include "tests/support/suite.h"

/* Of exactly this size, so that a sanitizer sees a read past it. */
static uint8_t *random_bytes(struct random *random, size_t size)
{
    uint8_t *bytes = malloc(size + !size);
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)random_next(random);
    return bytes;
}

TEST(sums_agree_with_dpdks_at_every_size_and_in_two_pieces)
{
    struct random random = {1};
    for (size_t size = 1; size < BUFFER_LARGE; size += size < 300 ? 1 : 301) {
        uint8_t *bytes = random_bytes(&random, size);
        if (size % 5 == 0)
            memset(bytes, UINT8_MAX, size);
        size_t cut = random_below(&random, size);
        uint16_t expected = rte_raw_cksum(bytes, size);
        require(checksum_fold(checksum_add(bytes, size)) == expected);
        require(checksum_fold(checksum_add(bytes, cut) +
                              checksum_at(checksum_add(bytes + cut, size - cut), cut)) == expected);
        free(bytes);
    }
}

static bool holds(const char *subnet, const char *address)
{
    struct ip_subnet parsed;
    struct in6_addr host;
    struct error error;
    require(ip_parse_subnet(subnet, &parsed, NULL, &error) &&
            ip_parse(address, &host, NULL, &error));
    ck_assert_str_eq(ip_format_subnet(&parsed).text, subnet);
    return ip_subnet_holds(&parsed, &host);
}

TEST(a_subnet_ends_at_any_bit)
{
    require(holds("192.0.2.1/25", "192.0.2.126") && !holds("192.0.2.1/25", "192.0.2.129"));
    require(holds("192.0.2.0/31", "192.0.2.1") && !holds("192.0.2.1/32", "192.0.2.2"));
    require(holds("2001:db8::1/127", "2001:db8::") && !holds("2001:db8::1/128", "2001:db8::2"));
    require(!holds("192.0.2.1/1", "2001:db8::1") && !holds("2001:db8::1/16", "192.0.2.1"));
}

TEST(no_icmp_or_discovery_message_is_read_past_its_end)
{
    static const uint8_t types[] = {3, 8, 1, 2, 128, 135, 136};
    struct random random = {2};
    struct ip_host host = {.own[IP_V4] = {ip_from_v4(htonl(0xc0000201)), 120},
                           .own[IP_V6] = {{.s6_addr = {0x20, 1}}, 64}};
    unsigned taken = 0;
    for (int round = 0; round < 20000; round++) {
        enum ip_version version = round % IP_VERSIONS;
        size_t size = 4 + random_below(&random, 80), head = ip_header_size(version);
        uint8_t *bytes = random_bytes(&random, head + size), *body = bytes + head;
        struct ip_packet packet = {version, host.own[version].address, host.own[version].address,
                                   icmp_protocol(version), .hop_limit = UINT8_MAX};
        ip_write(bytes, &packet, size, 0);
        memset(body, 0, 4);
        body[0] = types[random_below(&random, sizeof types)];
        if (size > 25)
            body[8] = version == IP_V4 ? 0x40 | (body[8] & 15) : 0x60, body[25] %= 4;
        uint16_t sum = (uint16_t)~checksum_fold(
            checksum_add(body, size) + (version == IP_V6 ? ip_pseudo_sum(&packet, size) : 0));
        memcpy(body + 2, &sum, sizeof sum);

        struct icmp_message icmp;
        struct discovery discovery;
        require(ip_read(cursor_over(bytes, head + size - 1), version, false, &packet) ==
                DROP_BAD_IP);
        require(!ip_read(cursor_over(bytes, head + size), version, false, &packet));
        enum drop refusal = icmp_read(&packet, &host, &icmp);
        require(refusal != DROP_BAD_CHECKSUM);
        if (!refusal && icmp.kind == ICMP_IS_DISCOVERY)
            taken += !discovery_read_icmp(&packet, &(struct rte_ether_addr){{2}}, &discovery);
        require(discovery_read_arp(packet.payload, &discovery) == DROP_BAD_IP);
        free(bytes);
    }
    require(taken > 10);
}
