#include "dataplane/router/snapshot.h"
#include "tests/support/suite.h"

#define SAVED (1700000000 * SECOND)

/* /a/b, with no content and an empty DigestSha256 signature. */
static const uint8_t data[] = {6, 15, 7, 6, 8, 1, 'a', 8, 1, 'b', 22, 3, 27, 1, 0, 23, 0};

static char file[256];
static size_t taken;
static struct snapshot_entry last;

static size_t write_one(const struct snapshot_entry *entry)
{
    struct error error;
    struct snapshot_writer writer;
    FILE *out = fmemopen(file, sizeof file, "w");
    assert_ok(snapshot_begin(&writer, out, SAVED, &error));
    snapshot_add(&writer, entry);
    snapshot_end(&writer);
    size_t size = (size_t)ftell(out);
    fclose(out);
    return size;
}

static void take(void *context, const struct snapshot_entry *entry)
{
    require(entry->size == sizeof data);
    last = *entry;
    taken++;
}

static bool read_back(size_t size, uint64_t now, struct error *error)
{
    FILE *in = fmemopen(file, size, "r");
    bool whole = snapshot_read(in, now, take, NULL, error);
    fclose(in);
    return whole;
}

static const struct snapshot_entry sample = {data, sizeof data, .fresh_for = 10 * SECOND,
                                             .prefix_count = 2, .prefix_sizes = {0, 3}};

TEST(freshness_ages_with_the_file_and_ends_if_the_clock_went_back)
{
    struct error error;
    size_t size = write_one(&sample);
    static const uint64_t cases[][2] = {{SAVED, 10 * SECOND},
                                        {SAVED + 4 * SECOND, 6 * SECOND},
                                        {SAVED + 11 * SECOND, 0},
                                        {SAVED - 1, 0}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_ok(read_back(size, cases[i][0], &error));
        ck_assert_uint_eq(last.fresh_for, cases[i][1]);
    }
    ck_assert(taken == COUNT_OF(cases) && last.prefix_count == 2 && last.prefix_sizes[1] == 3);
}

TEST(any_flipped_bit_or_missing_or_added_byte_is_noticed)
{
    struct error error;
    size_t size = write_one(&sample);
    for (size_t bit = 0; bit < 8 * size; bit++) {
        ((uint8_t *)file)[bit / 8] ^= 1 << bit % 8;
        require(!read_back(size, SAVED, &error));
        ((uint8_t *)file)[bit / 8] ^= 1 << bit % 8;
    }
    for (size_t cut = 0; cut < size; cut++)
        assert_fails(read_back(cut, SAVED, &error), "cut short");
    assert_fails(read_back(size + 1, SAVED, &error), "after its end");
    assert_ok(read_back(size, SAVED, &error));
}

TEST(a_right_checksum_does_not_vouch_for_the_entries)
{
    struct error error;
    struct snapshot_entry entry = sample;
    entry.prefix_sizes[1] = 2;
    assert_fails(read_back(write_one(&entry), SAVED, &error), "a prefix does not fit");
    entry.prefix_sizes[1] = 6;
    assert_fails(read_back(write_one(&entry), SAVED, &error), "a prefix does not fit");
    entry = (struct snapshot_entry){(const uint8_t[]){5, 5, 7, 3, 8, 1, 'a'}, .size = 7};
    assert_fails(read_back(write_one(&entry), SAVED, &error), "not well-formed Data");
    ck_assert_uint_eq(taken, 0);
}
