#include <stdlib.h>

#include "common/config/flags.h"
#include "common/text/table.h"
#include "tests/support/suite.h"

static struct options {
    const char *file;
    uint64_t rate;
    bool check;
    struct list seeds;
} options;

static const struct field fields[] = {
    {"file", FIELD_PATH, offsetof(struct options, file), "what to read", .required = true,
     .positional = true},
    {"max_rate", FIELD_COUNT, offsetof(struct options, rate), "how fast", "5", .letter = 'r'},
    {"check", FIELD_BOOL, offsetof(struct options, check), "verify", .fallback = "true"},
    {"seed", FIELD_LIST, offsetof(struct options, seeds), "seeds",
     .item = &(const struct field){.type = FIELD_COUNT}, .item_size = sizeof(uint64_t)},
    {0},
};
static const struct usage usage = {"tool", "Does it.", fields, "tool f"};

static struct error error;
static struct arena arena;

static struct node *read_line(const char *line)
{
    char *words[16], *rest = arena_copy(&arena, line, strlen(line));
    int count = 0;
    while ((words[count] = strsep(&rest, " ")))
        count++;
    return flags_read(&usage, count, words, &arena, &error);
}

static bool parse(const char *line)
{
    struct node *flags = read_line(line);
    return flags && flags_bind(&usage, flags, &options, &arena, &error);
}

TEST(flags_come_in_every_usual_form)
{
    assert_ok(parse("--seed 1,2 -r 7 --no-check --seed=3 -- -f"));
    ck_assert(options.rate == 7 && !options.check && options.seeds.count == 3);
    ck_assert_uint_eq(((uint64_t *)options.seeds.items)[2], 3);
    ck_assert_str_eq(options.file, "-f");
}

TEST(bad_usage_names_the_flag_as_typed)
{
    assert_fails(parse("f --max 1"), "did you mean '--max-rate'?");
    assert_fails(parse("f --max-rat 1"), "did you mean '--max-rate'?");
    assert_fails(parse("f --max-rate x"), "--max-rate: 'x' is not a whole number");
    assert_fails(parse("f --max-rate"), "--max-rate needs a value");
    assert_fails(parse("f -r 1 -r 2"), "--max-rate is given twice");
    assert_fails(parse("--check"), "FILE is missing");
    assert_fails(parse("f g"), "unexpected argument 'g'");
}

TEST(flags_override_a_file)
{
    const char yaml[] = "file: a\nmax_rate: 1";
    struct node *flags = read_line("-r 2");
    assert_ok(flags_merge(flags, document_parse(&arena, "s", yaml, strlen(yaml), &error), &error));
    assert_ok(flags_bind(&usage, flags, &options, &arena, &error));
    ck_assert(options.rate == 2 && strcmp(options.file, "a") == 0);
}

TEST(a_table_aligns_and_escapes_its_cells)
{
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    struct table table = {0};
    table_columns(&table, "NAME|>N");
    table_cell(&table, "\xc3\xa9\033");
    table_cell(&table, "%d", 100);
    assert_ok(table_print(&table, out, &error));
    fclose(out);
    ck_assert_str_eq(text, "NAME     N\n\xc3\xa9\\x1b  100\n");
    free(text);
}

TEST(control_characters_past_ascii_are_escaped_too)
{
    char out[32];
    text_escape(out, sizeof out, "a\xc2\x9b\xc2\xa9");
    ck_assert_str_eq(out, "a\\x9b\xc2\xa9");
}

TEST(a_word_that_resembles_no_name_gets_no_suggestion)
{
    const char *const names[] = {"0", "1", NULL};
    ck_assert_int_eq(text_choose("99", "node", text_array_at, names, &error), -1);
    ck_assert_str_eq(error.text, "unknown node '99' (valid: 0, 1)");
}
