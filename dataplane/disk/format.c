#include "dataplane/disk/format.h"

#include <stdlib.h>

#include "ndn/packet.h"

#define MAGIC "CAIRNDK\n"

/* Every version keeps the magic, the version and the checksum where they are. */
enum { MAGIC_SIZE = sizeof MAGIC - 1, SUM_SIZE = 8, SUPERBLOCK_SUM_AT = 504, DEAD_BITS_AT = 64 };
enum { SUPERBLOCK_FIELDS_END = 28, STRAY_BYTES_LIMIT = 6 };

static uint64_t checksum(const uint8_t *bytes, size_t size, uint64_t seed)
{
    return name_hash((struct name){bytes, size}, seed);
}

/* Gives 0 past the end. */
static ALWAYS_INLINE uint64_t take_number(struct cursor *cursor, size_t size)
{
    uint64_t number = 0;
    cursor_read_fixed(cursor, size, &number);
    return number;
}

void superblock_write(uint8_t block[DISK_BLOCK], const struct superblock *superblock)
{
    memset(block, 0, DISK_BLOCK);
    uint8_t *at = mempcpy(block, MAGIC, MAGIC_SIZE);
    at = tlv_write_fixed(at, superblock->version, 4);
    at = tlv_write_fixed(at, superblock->id, 8);
    at = tlv_write_fixed(at, superblock->region_size, 4);
    tlv_write_fixed(at, superblock->region_count, 4);
    tlv_write_fixed(block + SUPERBLOCK_SUM_AT, checksum(block, SUPERBLOCK_SUM_AT, 0), SUM_SIZE);
}

static enum superblock_state read_fields(const uint8_t block[DISK_BLOCK],
                                         struct superblock *superblock)
{
    if (memcmp(block, MAGIC, MAGIC_SIZE) != 0)
        return SUPERBLOCK_ABSENT;
    struct cursor sum = cursor_over(block + SUPERBLOCK_SUM_AT, SUM_SIZE);
    if (take_number(&sum, SUM_SIZE) != checksum(block, SUPERBLOCK_SUM_AT, 0))
        return SUPERBLOCK_DAMAGED;
    struct cursor fields = cursor_over(block + MAGIC_SIZE, SUPERBLOCK_SUM_AT - MAGIC_SIZE);
    superblock->version = (uint32_t)take_number(&fields, 4);
    if (superblock->version != DISK_VERSION)
        return SUPERBLOCK_OTHER_VERSION;
    superblock->id = take_number(&fields, 8);
    superblock->region_size = (uint32_t)take_number(&fields, 4);
    superblock->region_count = (uint32_t)take_number(&fields, 4);
    uint64_t size = superblock->region_size;
    bool makes_sense = size == power_of_two_above(size) && size >= REGION_SIZE_LEAST &&
                       size <= REGION_SIZE_LIMIT && superblock->region_count <= REGION_COUNT_LIMIT;
    return makes_sense ? SUPERBLOCK_WHOLE : SUPERBLOCK_DAMAGED;
}

/* A partition table or a file system's label can leave the fields whole. Damage changes a few of
 * the bytes round them, and such a label changes more. */
enum superblock_state superblock_read(const uint8_t block[DISK_BLOCK],
                                      struct superblock *superblock)
{
    enum superblock_state state = read_fields(block, superblock);
    size_t strays = 0;
    for (size_t at = SUPERBLOCK_FIELDS_END; at < DISK_BLOCK; at++)
        strays += block[at] && (at < SUPERBLOCK_SUM_AT || at >= SUPERBLOCK_SUM_AT + SUM_SIZE);
    return strays > STRAY_BYTES_LIMIT && state != SUPERBLOCK_OTHER_VERSION ? SUPERBLOCK_FOREIGN
                                                                           : state;
}

static uint64_t header_sum(const uint8_t *block, const struct superblock *superblock,
                           uint32_t number)
{
    return checksum(block + SUM_SIZE, REGION_HEADER_SIZE - SUM_SIZE, superblock->id + number);
}

void region_header_write(uint8_t block[REGION_HEADER_SIZE], const struct superblock *superblock,
                         uint32_t number, const struct region_header *header)
{
    memset(block, 0, DEAD_BITS_AT);
    uint8_t *at = tlv_write_fixed(block + SUM_SIZE, header->sequence, 8);
    at = tlv_write_fixed(at, header->count, 4);
    at = tlv_write_fixed(at, header->directory_at, 4);
    at = tlv_write_fixed(at, header->directory_size, 4);
    tlv_write_fixed(at, header->directory_sum, SUM_SIZE);
    memcpy(block + DEAD_BITS_AT, header->dead, sizeof header->dead);
    tlv_write_fixed(block, header_sum(block, superblock, number), SUM_SIZE);
}

bool region_header_read(const uint8_t block[REGION_HEADER_SIZE],
                        const struct superblock *superblock, uint32_t number,
                        struct region_header *header)
{
    struct cursor fields = cursor_over(block, DEAD_BITS_AT);
    if (take_number(&fields, SUM_SIZE) != header_sum(block, superblock, number))
        return false;
    header->sequence = take_number(&fields, 8);
    header->count = (uint32_t)take_number(&fields, 4);
    header->directory_at = (uint32_t)take_number(&fields, 4);
    header->directory_size = (uint32_t)take_number(&fields, 4);
    header->directory_sum = take_number(&fields, SUM_SIZE);
    memcpy(header->dead, block + DEAD_BITS_AT, sizeof header->dead);
    return header->count <= REGION_RECORD_LIMIT && header->directory_at % DISK_BLOCK == 0 &&
           header->directory_size <= DIRECTORY_SIZE_LIMIT &&
           (uint64_t)header->directory_at + header->directory_size <= superblock->region_size;
}

static uint64_t record_sum(const uint8_t *head, uint64_t wire_sum, uint64_t sequence)
{
    return checksum(head, RECORD_HEAD_SIZE - SUM_SIZE, wire_sum ^ sequence);
}

size_t record_write(uint8_t *out, const struct record *record, uint64_t sequence)
{
    uint8_t *at = tlv_write_fixed(out, record->size, 2);
    at = tlv_write_fixed(at, record->number, 2);
    at = tlv_write_fixed(at, record->fresh_until, 8);
    at = tlv_write_fixed(at, record_sum(out, record->sum, sequence), SUM_SIZE);
    memcpy(at, record->wire, record->size);
    return RECORD_HEAD_SIZE + record->size;
}

bool record_read(struct cursor bytes, uint64_t disk_id, uint64_t sequence, struct record *record)
{
    const uint8_t *head = bytes.at;
    if (cursor_left(bytes) < RECORD_HEAD_SIZE)
        return false;
    record->size = (uint16_t)take_number(&bytes, 2);
    record->number = (uint16_t)take_number(&bytes, 2);
    record->fresh_until = take_number(&bytes, 8);
    uint64_t written = take_number(&bytes, SUM_SIZE);
    if (!record->size || record->size > MIN(cursor_left(bytes), PACKET_SIZE_LIMIT) ||
        *bytes.at != TLV_DATA)
        return false;
    record->wire = bytes.at;
    record->sum = checksum(record->wire, record->size, disk_id);
    return written == record_sum(head, record->sum, sequence);
}

bool record_name(const struct record *record, struct name *name)
{
    struct packet data = {.wire = (uint8_t *)record->wire, .size = record->size};
    if (packet_decode_network(&data) != DROP_NONE || data.kind != PACKET_DATA)
        return false;
    *name = packet_name(&data);
    return true;
}

static size_t shared_size(struct name a, struct name b)
{
    size_t size = 0;
    while (size < MIN(a.size, b.size) && a.bytes[size] == b.bytes[size])
        size++;
    return size;
}

bool directory_reserve(struct directory_writer *writer, struct name name)
{
    size_t size = writer->size + DIRECTORY_ITEM_HEAD_SIZE + name.size;
    if (size <= writer->room)
        return true;
    uint8_t *bytes = realloc(writer->bytes, 2 * size);
    if (!bytes)
        return false;
    writer->bytes = bytes;
    writer->room = 2 * size;
    return true;
}

void directory_add(struct directory_writer *writer, const struct directory_item *item)
{
    size_t shared = shared_size(item->name, (struct name){writer->last_name, writer->last_size});
    size_t rest = item->name.size - shared;
    uint8_t *at = tlv_write_fixed(writer->bytes + writer->size, item->offset, 4);
    at = tlv_write_fixed(at, item->size, 2);
    at = tlv_write_fixed(at, item->content, 4);
    at = tlv_write_fixed(at, item->fresh_until, 8);
    at = tlv_write_fixed(at, shared, 2);
    at = tlv_write_fixed(at, rest, 2);
    if (rest) {
        memcpy(at, item->name.bytes + shared, rest);
        memcpy(writer->last_name + shared, item->name.bytes + shared, rest);
    }
    writer->last_size = item->name.size;
    writer->size += DIRECTORY_ITEM_HEAD_SIZE + rest;
}

void directory_open(struct directory_reader *reader, struct cursor directory)
{
    reader->rest = directory;
    reader->next = 0;
    reader->item.name = (struct name){reader->name, 0};
}

bool directory_next(struct directory_reader *reader)
{
    struct directory_item *item = &reader->item;
    struct cursor bytes = reader->rest;
    if (cursor_left(bytes) < DIRECTORY_ITEM_HEAD_SIZE)
        return false;
    item->offset = (uint32_t)take_number(&bytes, 4);
    item->size = (uint16_t)take_number(&bytes, 2);
    item->content = (uint32_t)take_number(&bytes, 4);
    item->fresh_until = take_number(&bytes, 8);
    item->shared = take_number(&bytes, 2);
    size_t rest = take_number(&bytes, 2);
    if (item->shared > item->name.size || rest > cursor_left(bytes) ||
        item->shared + rest > item->size || item->size > PACKET_SIZE_LIMIT)
        return false;
    memcpy(reader->name + item->shared, bytes.at, rest);
    item->name.size = item->shared + rest;
    reader->rest.at = bytes.at + rest;
    reader->next++;
    return true;
}

uint64_t directory_sum(struct cursor directory, uint64_t disk_id, uint64_t sequence)
{
    return checksum(directory.at, cursor_left(directory), disk_id ^ sequence);
}
