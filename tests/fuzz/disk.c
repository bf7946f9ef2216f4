/* What a router finds on its disk. The input is a script for one region, whose checksums are then
 * made right, so that they hide nothing from the fuzzer:
 *     two bytes of the header's count, one of its dead bits, and the directory as a piece;
 *     then for each record one byte of padding, one of its number, and its packet as a piece. */
#include "dataplane/disk/disk.h"
#include "ndn/name_uri.h"
#include "tests/dataplane/disk/fake_io.h"
#include "tests/fuzz/target.h"

enum { SEQUENCE = 5, TURN_LIMIT = 100000 };

struct run {
    struct fake_io fake;
    struct superblock superblock;
    struct tables tables;
    struct disk *disk;
    uint64_t now;
    uint32_t asked;
};

static void write_region(struct run *run, struct cursor script)
{
    uint8_t *region = run->fake.bytes + DISK_REGIONS_AT;
    struct region_header header = {.sequence = SEQUENCE,
                                   .count = (uint32_t)fuzz_number(&script, 2)};
    header.dead[0] = (uint8_t)fuzz_number(&script, 1);
    struct cursor directory = fuzz_piece(&script);
    size_t end = REGION_HEADER_SIZE, half = run->superblock.region_size / 2;
    while (cursor_left(script) && end < half - 2 * RECORD_SIZE_LIMIT) {
        end += fuzz_number(&script, 1);
        struct record record = {.number = (uint16_t)fuzz_number(&script, 1), .fresh_until = 1};
        struct cursor wire = fuzz_piece(&script);
        record.wire = wire.at;
        record.size = (uint16_t)MIN(cursor_left(wire), PACKET_SIZE_LIMIT);
        record.sum = name_hash((struct name){record.wire, record.size}, run->superblock.id);
        end += record_write(region + end, &record, SEQUENCE);
    }
    header.directory_at = (uint32_t)round_up(end, DISK_BLOCK);
    header.directory_size = (uint32_t)cursor_left(directory);
    header.directory_sum = directory_sum(directory, run->superblock.id, SEQUENCE);
    memcpy(region + header.directory_at, directory.at, header.directory_size);
    region_header_write(region, &run->superblock, 0, &header);
}

static void settle(struct run *run)
{
    for (int turns = 0; disk_poll(run->disk, run->now += MILLISECOND) || run->fake.pending_count;
         turns++)
        promise(turns < TURN_LIMIT);
}

/* Asks for each packet by its name, and by its parent's. */
static void ask_for(void *context, const struct disk_packet_info *packet)
{
    struct run *run = context;
    char uri[NAME_URI_ROOM];
    name_to_uri(packet->name, uri);
    struct name parent = name_parent(packet->name);
    struct disk_message read = {.verb = DISK_READ, .hash = packet->hash, .deadline = UINT64_MAX};
    struct disk_message search = {
        .verb = DISK_SEARCH, .size = (uint16_t)parent.size, .deadline = UINT64_MAX};
    if (run->asked + 2 > DISK_READ_LIMIT / 32)
        return;
    read.ticket = run->asked++;
    search.ticket = run->asked++;
    promise(disk_link_send(disk_link_of(run->disk, 0), &read, NULL));
    promise(disk_link_send(disk_link_of(run->disk, 0), &search, parent.bytes));
}

static void ignore_packet(void *context, const struct disk_packet_info *packet)
{
}

static void walk_all(struct run *run, struct disk_walk walk)
{
    struct error error;
    walk.prefix = (struct name){(const uint8_t *)"", 0};
    walk.room = UINT64_MAX;
    walk.context = run;
    while (disk_walk(run->disk, &walk, &error) != DISK_DONE)
        settle(run);
    settle(run);
}

static void ignore_wake(void *context, uint32_t worker)
{
}

/* Returns the number of hits. */
static size_t read_everything(struct run *run)
{
    struct disk_link *link = disk_link_of(run->disk, 0);
    walk_all(run, (struct disk_walk){.visit = ask_for});
    promise(link->answered == run->asked);
    size_t hits = 0;
    for (uint64_t position = 0; position < link->answered; position++) {
        const struct disk_answer *answer = disk_link_answer_at(link, position);
        promise(!answer->wire || (*answer->wire == TLV_DATA && answer->size <= PACKET_SIZE_LIMIT));
        hits += answer->wire != NULL;
    }
    return hits;
}

FUZZ_TARGET(disk)
{
    static const struct disk_settings settings = {.path = "fuzzed"};
    struct run run = {.superblock = disk_layout(DISK_CAPACITY_LEAST), .now = SECOND};
    run.tables.options.workers = 1;
    fake_io_init(&run.fake, DISK_CAPACITY_LEAST, 1);
    write_region(&run, cursor_over(bytes, size));
    struct disk_options options = {.settings = &settings,
                                   .tables = &run.tables,
                                   .io = &run.fake.io,
                                   .superblock = run.superblock,
                                   .now = run.now,
                                   .wall = SECOND,
                                   .wake_engine = ignore_wake};
    struct error error;
    run.disk = disk_create(&options, &error);
    promise(run.disk);
    settle(&run);
    size_t hits = read_everything(&run);
    walk_all(&run, (struct disk_walk){.erases = true, .visit = ignore_packet});
    promise(disk_count(run.disk).entries == 0 && disk_count(run.disk).bytes == 0);
    disk_destroy(run.disk);
    fake_io_destroy(&run.fake);
    return hits;
}

/* The input is the start of a superblock and of a region's header. */
FUZZ_TARGET(disk_heads)
{
    uint8_t block[DISK_BLOCK] = {0};
    memcpy(block, bytes, MIN(size, sizeof block));
    struct superblock superblock = disk_layout(DISK_CAPACITY_LEAST);
    struct region_header header;
    if (region_header_read(block, &superblock, 0, &header))
        promise(header.directory_at + header.directory_size <= superblock.region_size);
    tlv_write_fixed(block + 504, name_hash((struct name){block, 504}, 0), 8);
    if (superblock_read(block, &superblock) != SUPERBLOCK_WHOLE)
        return false;
    promise(region_room_of(&superblock) < superblock.region_size);
    return true;
}
