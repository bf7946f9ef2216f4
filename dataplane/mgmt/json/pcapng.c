#include "dataplane/mgmt/json/pcapng.h"

#include "dataplane/dpdk/ethernet.h"
#include "dataplane/port/ip/headers.h"

enum { SECTION_BLOCK = 0x0a0d0d0a, INTERFACE_BLOCK = 1, PACKET_BLOCK = 6 };
enum {
    END_OF_OPTIONS,
    COMMENT = 1,
    INTERFACE_NAME = 2,
    PACKET_FLAGS = 2,
    APPLICATION = 4,
    TIME_UNIT = 9
};
enum { ORDER_MARK = 0x1a2b3c4d, LINK_ETHERNET = 1, NANOSECONDS = 9, INBOUND = 1, OUTBOUND = 2 };
enum { TEXT_LIMIT = 256, WORD = sizeof(uint32_t) };

/* All numbers are in the host's order, which the section's mark tells. */
struct block {
    size_t size;
    uint8_t body[BUFFER_LARGE + PORT_HEADER_LIMIT + 2 * TEXT_LIMIT];
};

static void add(struct block *block, const void *bytes, size_t size)
{
    memcpy(block->body + block->size, bytes, size);
    block->size += size;
}

static void align(struct block *block)
{
    add(block, &(uint32_t){0}, -block->size % WORD);
}

static void add_option(struct block *block, uint16_t code, const void *value, size_t size)
{
    add(block, (uint16_t[]){code, (uint16_t)size}, WORD);
    add(block, value, size);
    align(block);
}

static void add_text(struct block *block, uint16_t code, const char *text)
{
    add_option(block, code, text, strnlen(text, TEXT_LIMIT));
}

static void finish(FILE *out, uint32_t type, struct block *block)
{
    add_option(block, END_OF_OPTIONS, "", 0);
    uint32_t total = (uint32_t)block->size + 3 * WORD;
    add(block, &total, WORD);
    fwrite((uint32_t[]){type, total}, WORD, 2, out);
    fwrite(block->body, 1, block->size, out);
    block->size = 0;
}

void pcapng_write_start(FILE *out, const char *interface)
{
    struct block block = {0};
    add(&block, &(uint32_t){ORDER_MARK}, WORD);
    add(&block, (uint16_t[]){1, 0}, WORD);
    add(&block, &(int64_t){-1}, sizeof(int64_t)); /* the section's size is unknown */
    add_text(&block, APPLICATION, "cairn " CAIRN_VERSION);
    finish(out, SECTION_BLOCK, &block);

    add(&block, (uint16_t[]){LINK_ETHERNET, 0, 0, 0},
        2 * WORD); /* with no limit on a frame's size */
    add_text(&block, INTERFACE_NAME, interface);
    add_option(&block, TIME_UNIT, &(uint8_t){NANOSECONDS}, 1);
    finish(out, INTERFACE_BLOCK, &block);
}

static size_t make_up_header(uint8_t *out, const struct capture_record *record,
                             const union socket_address *local, const union socket_address *remote)
{
    static const struct rte_ether_addr none;
    if (!local || !remote)
        return ethernet_write_header(out, &none, &none, 0);
    enum ip_version version = remote->any.sa_family == AF_INET ? IP_V4 : IP_V6;
    struct udp_partial_sums sums;
    uint8_t *ip = out + ethernet_write_typed(out, &none, &none, 0, ip_ethertype(version));
    uint8_t *end = udp_write_template(ip, record->outgoing ? local : remote,
                                      record->outgoing ? remote : local, &sums);
    udp_finish_header(ip, version, sums, record->size, 0, checksum_add(record + 1, record->kept),
                      false);
    return (size_t)(end - out);
}

void pcapng_write_frame(FILE *out, const struct capture_record *record,
                        const union socket_address *local, const union socket_address *remote,
                        const char *comment)
{
    _Alignas(WORD) uint8_t header[PORT_HEADER_LIMIT];
    uint32_t added = record->framed ? 0 : (uint32_t)make_up_header(header, record, local, remote);
    uint32_t kept = MIN(record->kept, BUFFER_LARGE);
    const uint32_t fields[] = {0, (uint32_t)(record->time >> 32), (uint32_t)record->time,
                               added + kept, added + record->size};
    struct block block;
    block.size = 0;
    add(&block, fields, sizeof fields);
    add(&block, header, added);
    add(&block, record + 1, kept);
    align(&block);
    add_option(&block, PACKET_FLAGS, &(uint32_t){record->outgoing ? OUTBOUND : INBOUND}, WORD);
    if (comment)
        add_text(&block, COMMENT, comment);
    finish(out, PACKET_BLOCK, &block);
}
