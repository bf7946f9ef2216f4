/* Packets that other NDN software made, from the ndn-tools captures. They are only ever read. */
#include <pcap/pcap.h>

#include "ndn/name_uri.h"
#include "tests/ndn/decoding.h"

enum { ETHERNET_SIZE = 14, UDP_SIZE = 8, IPV6_SIZE = 40, IPV6_FRAGMENT = 44 };

static pcap_t *capture;
static struct packet packet;

static void open_capture(const char *path)
{
    char problem[PCAP_ERRBUF_SIZE];
    capture = pcap_open_offline(suite_data_path(path), problem);
    ck_assert_msg(capture, "%s", problem);
}

static size_t word_at(const uint8_t *bytes)
{
    return (size_t)bytes[0] << 8 | bytes[1];
}

/* Decodes the next NDN frame, joining IP fragments, which the captures hold in order. */
static enum drop decode_next(void)
{
    static uint8_t datagram[65536];
    size_t size = 0;
    for (bool more = true; more;) {
        struct pcap_pkthdr *header;
        const uint8_t *frame;
        ck_assert_int_eq(pcap_next_ex(capture, &header, &frame), 1);
        const uint8_t *payload = frame + ETHERNET_SIZE;
        size_t type = word_at(payload - 2), left = header->caplen - ETHERNET_SIZE, skip;
        if (type == 0x8624)
            return decode_copy(payload, left, DECODE_PADDED, &packet);
        if (type == 0x0800) {
            skip = 4UL * (payload[0] & 15);
            more = payload[6] & 0x20;
        } else {
            skip = IPV6_SIZE + (payload[6] == IPV6_FRAGMENT ? 8 : 0);
            more = skip > IPV6_SIZE && payload[IPV6_SIZE + 3] & 1;
        }
        memcpy(datagram + size, payload + skip, left - skip);
        size += left - skip;
    }
    return decode_copy(datagram + UDP_SIZE, size - UDP_SIZE, 0, &packet);
}

/* Returns the packet's name. */
static const char *expect_next(enum packet_kind kind)
{
    static char text[NAME_URI_ROOM];
    ck_assert_int_eq(decode_next(), DROP_NONE);
    ck_assert_int_eq(packet.kind, kind);
    return kind < PACKET_FRAGMENT ? name_to_uri(packet_name(&packet), text) : NULL;
}

TEST_EACH(selectors_are_refused_and_data_in_ip_fragments_is_read, 2)
{
    open_capture(_i ? "data/captures/ipv6-udp-fragmented.pcap"
                    : "data/captures/ipv4-udp-fragmented.pcap");
    for (int old = _i; old < 2; old++)
        ck_assert_int_eq(decode_next(), DROP_UNKNOWN_CRITICAL);
    ck_assert_str_eq(expect_next(PACKET_INTEREST), "/example/testApp/1");
    ck_assert_ptr_nonnull(strstr(expect_next(PACKET_DATA), "/example/testApp/1/testApp/%FD"));
    ck_assert(packet.content_size == 5000 && packet.freshness_ms == 10000);
    if (!_i)
        ck_assert_int_eq(decode_next(), DROP_UNKNOWN_CRITICAL);
}

TEST(link_packets_are_read_as_ndn_cxx_reads_them)
{
    static const uint8_t reasons[] = {NACK_CONGESTION, NACK_DUPLICATE, NACK_NO_ROUTE,
                                      NACK_UNSPECIFIED, NACK_UNSPECIFIED};
    open_capture("data/captures/ndnlpv2.pcap");
    ck_assert_int_eq(decode_next(), DROP_BAD_LINK_HEADER);
    ck_assert_int_eq(decode_next(), DROP_BAD_LINK_HEADER);
    for (unsigned index = 0; index < 2; index++) {
        expect_next(PACKET_FRAGMENT);
        ck_assert(packet.fragment.index == index && packet.fragment.count == 2);
        ck_assert_uint_eq(packet.fragment.sequence, 0xb0b1b2b3b4b5b600 + index);
    }
    for (size_t i = 0; i < COUNT_OF(reasons); i++) {
        ck_assert_str_eq(expect_next(PACKET_NACK), "/A");
        ck_assert_uint_eq(packet.link.nack, reasons[i]);
    }
    ck_assert_str_eq(expect_next(PACKET_INTEREST), "/A");
    ck_assert(packet.link.token_size == 8 && packet.link.token[7] == 0xd7);
    ck_assert_str_eq(expect_next(PACKET_DATA), "/");
    ck_assert_uint_eq(packet.link.congestion_mark, 1);
    expect_next(PACKET_IDLE);
}

TEST(packets_of_format_0_3_are_read_as_ndn_cxx_reads_them)
{
    open_capture("data/captures/packet03.pcap");
    ck_assert_int_eq(decode_next(), DROP_BAD_PARAMETERS);
    ck_assert_ptr_nonnull(strstr(expect_next(PACKET_INTEREST), "/2=A/"));
    ck_assert_str_eq(expect_next(PACKET_DATA), "/");
}

TEST(a_name_of_every_byte_value_reads_back_from_its_uri)
{
    struct error error;
    struct name again;
    uint8_t room[PACKET_SIZE_LIMIT];
    open_capture("data/captures/nameuri.pcap");
    const char *text = expect_next(PACKET_DATA);
    ck_assert_ptr_eq(strstr(text, "/.../..../...../.A/%00%01"), text);
    assert_ok(name_from_uri(text, room, &again, &error));
    ck_assert(name_equal(again, packet_name(&packet)));
}
