#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>

#include "common/text/text_file.h"
#include "tests/support/suite.h"

#define BYTES(literal) literal, sizeof(literal) - 1

static struct error error;
static size_t size;

static const struct {
    const char *bytes;
    size_t size;
} saved_forms[] = {
    {BYTES("a\n\n\xc3\xa9\n")},
    {BYTES("\xef\xbb\xbf"
           "a\r\n\r\n\xc3\xa9")},
    {BYTES("a\r\r\xc3\xa9\r")},
    {BYTES("\xff\xfe"
           "a\0\r\0\n\0\n\0\xe9\0")},
    {BYTES("\xfe\xff\0a\0\n\0\n\0\xe9")},
    {BYTES("a\0\n\0\n\0\xe9\0")},
};

TEST_EACH(every_saved_form_reads_as_the_clean_one, COUNT_OF(saved_forms))
{
    suite_write("f", saved_forms[_i].bytes, saved_forms[_i].size);
    char *text = text_file_read("f", MIB, &size, &error);
    assert_ok(text);
    ck_assert_str_eq(text, "a\n\n\xc3\xa9\n");
    free(text);
}

TEST(a_gzipped_file_streams_and_a_cut_one_is_refused)
{
    gzFile out = gzopen("f.gz", "wb");
    for (int i = 1; i <= 100000; i++)
        gzprintf(out, "%d\r\n", i);
    gzclose(out);

    struct text_file *file = text_file_open("f.gz", &error);
    char *line;
    while (text_file_next(file, &line, &error) && line)
        require(strtoul(line, NULL, 10) == text_file_line_number(file));
    ck_assert_uint_eq(text_file_line_number(file), 100000);
    text_file_close(file);

    ck_assert_int_eq(truncate("f.gz", 50000), 0);
    assert_fails(text_file_read("f.gz", MIB, &size, &error), "unexpected end of file");
}

TEST(a_file_that_would_take_too_much_is_refused_before_it_is_read)
{
    gzFile out = gzopen("f.gz", "wb");
    for (int i = 0; i < 6000; i++)
        gzprintf(out, "%01000d\n", 0);
    gzclose(out);
    assert_fails(text_file_read("f.gz", GIB, &size, &error), "unpacks to over 100 times its size");

    /* Its first byte would be another error. */
    ck_assert_int_eq(truncate(suite_write_text("f", "\xff\n"), 2 * MIB), 0);
    assert_fails(text_file_read("f", MIB, &size, &error), "larger than the limit of 1 MiB");
}

TEST(what_is_not_text_is_named_with_its_line)
{
    assert_fails(text_file_read(suite_write_text("f", "a\ncaf\xe9\n"), MIB, &size, &error),
                 "f:2: byte 0xe9 is not UTF-8");
    assert_fails(text_file_read(suite_write("f", BYTES("ab\nc\0")), MIB, &size, &error),
                 "f:2: a NUL byte");
    assert_fails(text_file_read("absent", MIB, &size, &error), "cannot open absent");
    assert_fails(text_file_read(".", MIB, &size, &error), "Is a directory");
    assert_fails(text_file_read(suite_write_text("f", "12345\n"), 4, &size, &error),
                 "limit of 4 B");
}
