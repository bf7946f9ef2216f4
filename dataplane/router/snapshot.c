#include "dataplane/router/snapshot.h"

#include <errno.h>
#include <inttypes.h>

#include <xxhash.h>

#define MAGIC "CAIRNCS\n"

/* In bytes. An entry's size of 0 ends the entries. */
enum {
    MAGIC_SIZE = sizeof MAGIC - 1,
    VERSION_SIZE = 4,
    TIME_SIZE = 8,
    LENGTH_SIZE = 2,
    COUNT_SIZE = 1,
    CHECKSUM_SIZE = 8,
};

static XXH3_state_t *new_checksum(struct error *error)
{
    XXH3_state_t *checksum = allocated(XXH3_createState(), error);
    if (checksum)
        XXH3_64bits_reset(checksum);
    return checksum;
}

static void put(struct snapshot_writer *writer, const uint8_t *bytes, size_t size)
{
    XXH3_64bits_update(writer->checksum, bytes, size);
    fwrite_unlocked(bytes, 1, size, writer->out);
}

static void put_number(struct snapshot_writer *writer, uint64_t number, size_t size)
{
    uint8_t bytes[sizeof number];
    tlv_write_fixed(bytes, number, size);
    put(writer, bytes, size);
}

bool snapshot_begin(struct snapshot_writer *writer, FILE *out, uint64_t now, struct error *error)
{
    *writer = (struct snapshot_writer){out, new_checksum(error)};
    if (!writer->checksum)
        return false;
    put(writer, (const uint8_t *)MAGIC, MAGIC_SIZE);
    put_number(writer, SNAPSHOT_VERSION, VERSION_SIZE);
    put_number(writer, now, TIME_SIZE);
    return true;
}

void snapshot_add(struct snapshot_writer *writer, const struct snapshot_entry *entry)
{
    put_number(writer, entry->size, LENGTH_SIZE);
    put_number(writer, entry->fresh_for, TIME_SIZE);
    put_number(writer, entry->prefix_count, COUNT_SIZE);
    for (size_t i = 0; i < entry->prefix_count; i++)
        put_number(writer, entry->prefix_sizes[i], LENGTH_SIZE);
    put(writer, entry->wire, entry->size);
}

void snapshot_end(struct snapshot_writer *writer)
{
    put_number(writer, 0, LENGTH_SIZE);
    put_number(writer, XXH3_64bits_digest(writer->checksum), CHECKSUM_SIZE);
    XXH3_freeState(writer->checksum);
}

struct snapshot_reader {
    FILE *in;
    XXH3_state_t *checksum; /* NULL in a search */
    uint64_t offset;
    uint64_t age; /* of the file */
    struct error *error;
};

static bool get(struct snapshot_reader *reader, uint8_t *bytes, size_t size)
{
    size_t got = fread_unlocked(bytes, 1, size, reader->in);
    reader->offset += got;
    if (got < size && ferror(reader->in))
        return fail_system(reader->error, "it cannot be read: %s", strerror(errno));
    if (got < size)
        return fail_input(reader->error, "it is cut short at byte %" PRIu64, reader->offset);
    if (reader->checksum)
        XXH3_64bits_update(reader->checksum, bytes, size);
    return true;
}

static bool get_number(struct snapshot_reader *reader, size_t size, uint64_t *number)
{
    uint8_t bytes[sizeof *number];
    if (!get(reader, bytes, size))
        return false;
    struct cursor cursor = cursor_over(bytes, size);
    return cursor_read_fixed(&cursor, size, number);
}

static bool damaged(const struct snapshot_reader *reader, const char *how)
{
    return fail_input(reader->error, "it is damaged before byte %" PRIu64 ": %s", reader->offset,
                      how);
}

static bool read_header(struct snapshot_reader *reader, uint64_t now)
{
    uint8_t magic[MAGIC_SIZE];
    uint64_t version, saved;
    if (!get(reader, magic, sizeof magic))
        return false;
    if (memcmp(magic, MAGIC, sizeof magic) != 0)
        return fail_input(reader->error, "it is damaged, or is not a cache snapshot");
    if (!get_number(reader, VERSION_SIZE, &version) || !get_number(reader, TIME_SIZE, &saved))
        return false;
    if (version != SNAPSHOT_VERSION)
        return fail_input(reader->error, "it has version %" PRIu64 ", and this release reads %d",
                          version, SNAPSHOT_VERSION);
    reader->age = saved <= now ? now - saved : UINT64_MAX;
    return true;
}

/* They rise, so one walk of the name checks them all. */
static bool prefixes_fit(const struct snapshot_entry *entry)
{
    size_t found = 0;
    for (struct prefixes at = prefixes_of(entry->name);
         found < entry->prefix_count && at.prefix.size < entry->name.size; prefixes_next(&at))
        found += at.prefix.size == entry->prefix_sizes[found];
    return found == entry->prefix_count;
}

static bool read_entry(struct snapshot_reader *reader, size_t size, uint8_t *wire,
                       struct snapshot_entry *entry)
{
    uint64_t fresh_for, count, prefix_size;
    if (size > PACKET_SIZE_LIMIT)
        return damaged(reader, "a packet is too large");
    if (!get_number(reader, TIME_SIZE, &fresh_for) || !get_number(reader, COUNT_SIZE, &count))
        return false;
    for (entry->prefix_count = 0; entry->prefix_count < count; entry->prefix_count++) {
        if (!get_number(reader, LENGTH_SIZE, &prefix_size))
            return false;
        entry->prefix_sizes[entry->prefix_count] = (uint16_t)prefix_size;
    }
    if (!get(reader, wire, size))
        return false;
    struct packet data = {.wire = wire, .size = (uint16_t)size};
    if (packet_decode_network(&data) != DROP_NONE || data.kind != PACKET_DATA || data.size != size)
        return damaged(reader, "a packet is not well-formed Data");
    entry->wire = wire;
    entry->size = size;
    entry->name = packet_name(&data);
    entry->fresh_for = fresh_for - MIN(fresh_for, reader->age);
    return prefixes_fit(entry) || damaged(reader, "a prefix does not fit its name");
}

static bool read_trailer(struct snapshot_reader *reader)
{
    uint64_t computed = XXH3_64bits_digest(reader->checksum), written;
    if (!get_number(reader, CHECKSUM_SIZE, &written))
        return false;
    if (written != computed)
        return fail_input(reader->error, "it is damaged: its checksum is wrong");
    return fgetc(reader->in) == EOF || fail_input(reader->error, "it is damaged after its end");
}

typedef void take_fn(void *context, const struct snapshot_entry *entry);

static bool read_entries(struct snapshot_reader *reader, take_fn *take, void *context)
{
    uint8_t wire[PACKET_SIZE_LIMIT];
    struct snapshot_entry entry;
    for (uint64_t size; get_number(reader, LENGTH_SIZE, &size);) {
        if (!size)
            return read_trailer(reader);
        if (!read_entry(reader, size, wire, &entry))
            return false;
        take(context, &entry);
    }
    return false;
}

bool snapshot_read(FILE *in, uint64_t now, take_fn *take, void *context, struct error *error)
{
    struct snapshot_reader reader = {.in = in, .checksum = new_checksum(error), .error = error};
    bool whole =
        reader.checksum && read_header(&reader, now) && read_entries(&reader, take, context);
    XXH3_freeState(reader.checksum);
    return whole;
}

enum snapshot_finding snapshot_search(FILE *in, struct name prefix, uint64_t *offset,
                                      uint64_t budget)
{
    struct error error;
    struct snapshot_reader reader = {.in = in, .offset = *offset, .error = &error};
    if (!*offset && !read_header(&reader, 0))
        return SNAPSHOT_MAY_HOLD;
    if (*offset && fseeko(in, (off_t)*offset, SEEK_SET) != 0)
        return SNAPSHOT_LACKS; /* no file reaches that far */
    uint8_t wire[PACKET_SIZE_LIMIT];
    struct snapshot_entry entry;
    while (reader.offset - *offset < budget) {
        uint64_t size;
        if (!get_number(&reader, LENGTH_SIZE, &size) || !size ||
            !read_entry(&reader, size, wire, &entry))
            return ferror(in) ? SNAPSHOT_MAY_HOLD : SNAPSHOT_LACKS;
        if (name_starts_with(entry.name, prefix))
            return SNAPSHOT_MAY_HOLD;
    }
    *offset = reader.offset;
    return SNAPSHOT_UNFINISHED;
}
