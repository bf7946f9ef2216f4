/* The two kinds of file that say how content is read. */
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/array.h"
#include "common/text/text.h"
#include "common/text/units.h"
#include "control/planners/chunk/reads.h"
#include "control/planners/files/size_column.h"

#define START_TITLES "start|first|offset|begin|range_start|first_byte"
#define RANGE_TITLES "range|http_range"
#define POPULARITY_TITLES "popularity|requests|reads|views|viewers|count|hits"
#define WEIGHT_LIMIT 1e15

enum range_end { END_AFTER, END_LAST, END_LENGTH, END_HTTP };

struct ranges {
    struct reads *reads;
    uint64_t size; /* as given, or 0 */
    int start_at, end_at, count_at;
    enum range_end end;
    uint64_t start_unit, end_unit;
    size_t width; /* of the header; 0 without one */
};

static bool read_weight(const struct sheet_row *row, int column, const char *what, double *weight,
                        struct error *error)
{
    char *text = sheet_number(row, column, what, error);
    if (!text)
        return false;
    size_t size = strlen(text);
    bool percent = text[size - 1] == '%';
    text[size - percent] = '\0';
    if (!parse_real(text_trim(text), weight, error) || *weight < 0 || *weight > WEIGHT_LIMIT)
        return fail_input(error, "the %s '%.100s' is not a number from 0 to 1e15", what, text);
    *weight /= percent ? 100 : 1;
    return true;
}

static bool is_ranges_header(void *context, const struct sheet_row *row)
{
    return (sheet_column(row, START_TITLES) != SHEET_ABSENT && row->count > 1) ||
           (sheet_column(row, RANGE_TITLES) != SHEET_ABSENT &&
            (row->separator != ' ' || row->count == 1));
}

static bool read_ranges_header(void *context, const struct sheet_row *row, struct error *error)
{
    static const char *const titles[] = {"end|range_end", "last|last_byte", "length|bytes|size",
                                         RANGE_TITLES};
    struct ranges *ranges = context;
    ranges->width = row->count;
    ranges->start_at = sheet_column(row, START_TITLES);
    ranges->count_at = sheet_column(row, POPULARITY_TITLES);
    ranges->end = ranges->start_at == SHEET_ABSENT ? END_HTTP : END_AFTER;
    for (; ranges->end <= END_HTTP; ranges->end++)
        if ((ranges->end_at = sheet_column(row, titles[ranges->end])) != SHEET_ABSENT)
            return ranges->end == END_HTTP ||
                   (size_column_unit(row, ranges->start_at, &ranges->start_unit, error) &&
                    size_column_unit(row, ranges->end_at, &ranges->end_unit, error));
    return fail_input(error, "the header needs an 'end', 'last' or 'length' column too");
}

static bool add_range(struct ranges *ranges, uint64_t start, uint64_t end, double count,
                      struct error *error)
{
    if (end <= start)
        return fail_input(error, "the range from byte %s is empty, or ends before it starts",
                          format_count(start).text);
    return count == 0 || (reads_change(ranges->reads, start, count, error) &&
                          reads_change(ranges->reads, end, -count, error));
}

/* RFC 9110, 14.1.2: FIRST-LAST, FIRST- or -LENGTH. A last byte past the end means the end. */
static bool add_http_range(struct ranges *ranges, char *text, double count, struct error *error)
{
    char *dash = strchr(text, '-');
    if (!dash || text[strspn(text, "0123456789-")] || strchr(dash + 1, '-') || !text[1])
        return fail_input(error, "'%.100s' is not a range such as bytes=0-1023", text);
    if ((dash == text || !dash[1]) && !ranges->size)
        return fail_input(error, "the range %.100s needs the file's --size", text);
    uint64_t first = strtoull(text, NULL, 10), last = strtoull(dash + 1, NULL, 10);
    if (dash == text)
        return add_range(ranges, ranges->size - MIN(last, ranges->size), ranges->size, count,
                         error);
    if (ranges->size && (!dash[1] || last >= ranges->size))
        last = MAX(ranges->size - 1, first);
    return add_range(ranges, first, MIN(last, READS_SIZE_LIMIT) + 1, count, error);
}

static bool add_http_ranges(struct ranges *ranges, char *text, double count, struct error *error)
{
    if (!strncasecmp(text, "bytes=", 6))
        text += 6;
    while (text) {
        char *range = text_trim(strsep(&text, ","));
        if (*range && !add_http_range(ranges, range, count, error))
            return false;
    }
    return true;
}

static bool read_range(void *context, const struct sheet_row *row, struct error *error)
{
    struct ranges *ranges = context;
    double count = 1;
    if (ranges->width ? ranges->width == 1
                      : row->count == 1 || !strncasecmp(row->fields[0], "bytes=", 6)) {
        for (size_t i = 0; i < row->count; i++)
            if (!add_http_ranges(ranges, row->fields[i], 1, error))
                return false;
        return true;
    }
    if (!ranges->width && row->count > 2)
        return fail_input(error, "expected start,end; more columns need a header");
    if (ranges->width && row->count > ranges->width)
        return fail_input(error, "%zu fields where the header has %zu; quote one that holds '%c'",
                          row->count, ranges->width, row->separator);
    if (ranges->count_at != SHEET_ABSENT &&
        !read_weight(row, ranges->count_at, "count", &count, error))
        return false;
    if (ranges->end == END_HTTP) {
        char *text = sheet_text(row, ranges->end_at, "range", error);
        return text && add_http_ranges(ranges, text, count, error);
    }
    static const char *const names[] = {"end", "last byte", "length"};
    uint64_t start, end;
    if (!size_column_read(row, ranges->start_at, "start", ranges->start_unit, &start, error) ||
        !size_column_read(row, ranges->end_at, names[ranges->end], ranges->end_unit, &end, error))
        return false;
    end = MIN(end, READS_SIZE_LIMIT + 1) + (ranges->end == END_LAST) +
          (ranges->end == END_LENGTH ? MIN(start, READS_SIZE_LIMIT) : 0);
    return add_range(ranges, start, end, count, error);
}

bool reads_from_ranges(struct reads *reads, const char *path, struct error *error)
{
    struct ranges ranges = {reads,           reads->size,  0, 1, .count_at = SHEET_ABSENT,
                            .start_unit = 1, .end_unit = 1};
    struct sheet_reader reader = {&ranges, is_ranges_header, read_ranges_header, read_range};
    return sheet_read(path, &reader, error) &&
           (reads_finish(reads, error) || fail_within(error, "%s", path));
}

/* Without offsets the parts' size follows from their number, so all rows are read first. */
struct profile {
    struct popularity_step {
        uint64_t offset;
        double popularity;
    } * steps;
    size_t count, room;
    uint64_t size; /* as given, or 0 */
    int offset_at, popularity_at;
    uint64_t offset_unit;
    size_t width; /* 0 until the first line */
};

static bool is_profile_header(void *context, const struct sheet_row *row)
{
    return sheet_column(row, POPULARITY_TITLES) != SHEET_ABSENT &&
           (row->separator != ' ' || row->count == 1 ||
            sheet_column(row, START_TITLES "|position|byte") != SHEET_ABSENT);
}

static bool read_profile_header(void *context, const struct sheet_row *row, struct error *error)
{
    struct profile *profile = context;
    profile->width = row->count;
    profile->offset_at = sheet_column(row, START_TITLES "|position|byte");
    profile->popularity_at = sheet_column(row, POPULARITY_TITLES);
    if (row->count > 1 && profile->offset_at == SHEET_ABSENT)
        return fail_input(error, "the header has no 'offset' column; expected offset,popularity");
    return size_column_unit(row, profile->offset_at, &profile->offset_unit, error);
}

static bool add_step(struct profile *profile, struct popularity_step step, struct error *error)
{
    if (profile->count == BLOCK_LIMIT)
        return fail_input(error, "over the limit of %s rows", format_count(BLOCK_LIMIT).text);
    if (profile->count && step.offset <= profile->steps[profile->count - 1].offset)
        return fail_input(error, "the offset %s is not after the previous row's; sort by offset",
                          format_count(step.offset).text);
    if (step.offset >= READS_SIZE_LIMIT)
        return fail_input(error, "a file may have at most 1024TiB");
    if (profile->size && step.offset >= profile->size + (step.popularity == 0))
        return fail_input(error, "this row is past the end of the file, which has %s bytes",
                          format_count(profile->size).text);
    if (!ARRAY_GROW(profile->steps, profile->count, profile->room))
        return fail_memory(error);
    profile->steps[profile->count++] = step;
    return true;
}

static bool read_step(void *context, const struct sheet_row *row, struct error *error)
{
    struct profile *profile = context;
    if (!profile->width) {
        profile->width = MIN(row->count, 2);
        profile->popularity_at = (int)profile->width - 1;
        profile->offset_at = profile->width == 2 ? 0 : SHEET_ABSENT;
    }
    if (row->count > profile->width)
        return fail_input(error, "%zu fields where %zu were expected", row->count, profile->width);
    struct popularity_step step = {profile->count, 0};
    return (profile->offset_at == SHEET_ABSENT ||
            size_column_read(row, profile->offset_at, "offset", profile->offset_unit, &step.offset,
                             error)) &&
           read_weight(row, profile->popularity_at, "popularity", &step.popularity, error) &&
           add_step(profile, step, error);
}

/* Unless a size is given, the last row lasts as long as the one before it. */
static bool add_steps(struct reads *reads, struct profile *profile, struct error *error)
{
    struct popularity_step *steps = profile->steps;
    size_t count = profile->count;
    if (!count)
        return fail_input(error, "there are no rows of offset,popularity");
    for (size_t i = 0; profile->size && profile->offset_at == SHEET_ABSENT && i < count; i++)
        steps[i].offset = (uint64_t)((unsigned __int128)profile->size * i / count);
    uint64_t last = steps[count - 1].offset;
    if (!reads->size)
        reads->size = last + (count > 1 ? last - steps[count - 2].offset : 1);
    double level = 0;
    for (size_t i = 0; i <= count; i++) {
        struct popularity_step step =
            i < count ? steps[i] : (struct popularity_step){reads->size, 0};
        if (step.popularity != level &&
            !reads_change(reads, step.offset, step.popularity - level, error))
            return false;
        level = step.popularity;
    }
    return reads_finish(reads, error);
}

bool reads_from_popularity(struct reads *reads, const char *path, struct error *error)
{
    struct profile profile = {.size = reads->size, .offset_unit = 1};
    struct sheet_reader reader = {&profile, is_profile_header, read_profile_header, read_step};
    bool done = sheet_read(path, &reader, error) &&
                (add_steps(reads, &profile, error) || fail_within(error, "%s", path));
    free(profile.steps);
    return done;
}
