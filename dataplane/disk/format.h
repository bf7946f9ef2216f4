/* The bytes on the disk. docs/reference/formats.md gives the layout.
 *
 * Two copies of a superblock come first, and then regions of one size. A region has a header, then
 * records that each hold a packet, and last a directory of their names. Every part has a checksum
 * that is seeded with the disk's random id, so no packet's content can pass for one.
 *
 * The readers accept any bytes. Times are nanoseconds since 1970. */
#pragma once

#include "ndn/name.h"

enum {
    DISK_VERSION = 1,
    DISK_BLOCK = 4096, /* every read and write starts and ends at a multiple of this */
    DISK_REGIONS_AT = 2 * DISK_BLOCK,
    REGION_HEADER_SIZE = DISK_BLOCK,
    REGION_RECORD_LIMIT = (REGION_HEADER_SIZE - 64) * 8,
    RECORD_HEAD_SIZE = 20,
    RECORD_SIZE_LIMIT = RECORD_HEAD_SIZE + PACKET_SIZE_LIMIT,
    DIRECTORY_ITEM_HEAD_SIZE = 22,
};

#define REGION_SIZE_LEAST (128 * KIB)
#define REGION_SIZE_LIMIT (64 * MIB)
#define REGION_COUNT_LIMIT (UINT32_C(1) << 20)
#define DIRECTORY_SIZE_LIMIT MIB

struct superblock {
    uint32_t version;
    uint64_t id;
    uint32_t region_size, region_count;
};

/* From the least that a block can tell to the most. */
enum superblock_state {
    SUPERBLOCK_ABSENT,
    SUPERBLOCK_DAMAGED, /* it starts as one of ours does */
    SUPERBLOCK_WHOLE,
    SUPERBLOCK_FOREIGN,       /* some other program has written there */
    SUPERBLOCK_OTHER_VERSION, /* only `version` is filled in */
};

void superblock_write(uint8_t block[DISK_BLOCK], const struct superblock *superblock);
enum superblock_state superblock_read(const uint8_t block[DISK_BLOCK],
                                      struct superblock *superblock);

static inline uint64_t region_offset(const struct superblock *superblock, uint32_t number)
{
    return DISK_REGIONS_AT + (uint64_t)number * superblock->region_size;
}

/* The bytes of records that any region can hold, after its header, directory and padding. */
static inline uint32_t region_room_of(const struct superblock *superblock)
{
    return superblock->region_size - REGION_HEADER_SIZE - 2 * DISK_BLOCK - RECORD_SIZE_LIMIT;
}

/* Nothing in a region counts without its header. So a record that the header calls dead cannot come
 * back, whatever else is damaged. */
struct region_header {
    uint64_t sequence; /* when the region was opened; no other use of a region has the same */
    uint32_t count;    /* of records; REGION_RECORD_LIMIT while more may be added */
    uint32_t directory_at, directory_size; /* 0 until the directory is written */
    uint64_t directory_sum;
    uint8_t dead[REGION_RECORD_LIMIT / 8]; /* a bit for each record, by its number */
};

void region_header_write(uint8_t block[REGION_HEADER_SIZE], const struct superblock *superblock,
                         uint32_t number, const struct region_header *header);
bool region_header_read(const uint8_t block[REGION_HEADER_SIZE],
                        const struct superblock *superblock, uint32_t number,
                        struct region_header *header);

struct record {
    const uint8_t *wire;
    uint16_t size;
    uint16_t number; /* within its region, from 0 */
    uint64_t fresh_until;
    uint64_t sum; /* of the wire, seeded with the disk's id */
};

/* Returns the bytes written. `sequence` is the region's. */
size_t record_write(uint8_t *out, const struct record *record, uint64_t sequence);

/* Reads the record at the start of `bytes`, which it then borrows. False unless it is whole. */
bool record_read(struct cursor bytes, uint64_t disk_id, uint64_t sequence, struct record *record);

/* Finds the name of a record's packet. False unless that is well-formed Data. */
bool record_name(const struct record *record, struct name *name);

/* A directory has an item for each record of its region, in order. */
struct directory_item {
    struct name name;
    uint32_t offset;  /* of the record, within the region */
    uint16_t size;    /* of the packet; 0 for a record that was lost */
    uint32_t content; /* see disk_content_tag */
    uint64_t fresh_until;
    size_t shared; /* from the reader: leading bytes of the name that the name before has too */
};

/* Start it as zeros, and free its `bytes`. */
struct directory_writer {
    uint8_t *bytes;
    size_t size, room;
    size_t last_size;
    uint8_t last_name[PACKET_SIZE_LIMIT];
};

/* Call directory_reserve before each directory_add; it returns false when out of memory. */
bool directory_reserve(struct directory_writer *writer, struct name name);
void directory_add(struct directory_writer *writer, const struct directory_item *item);

struct directory_reader {
    struct cursor rest;
    uint32_t next; /* the number of the next item */
    struct directory_item item;
    uint8_t name[PACKET_SIZE_LIMIT];
};

void directory_open(struct directory_reader *reader, struct cursor directory);

/* Reads the next `item`. False at the end, or at bytes that are no item; `rest` tells which. */
bool directory_next(struct directory_reader *reader);

uint64_t directory_sum(struct cursor directory, uint64_t disk_id, uint64_t sequence);
