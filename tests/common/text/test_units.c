#include "common/text/units.h"
#include "tests/support/suite.h"

static struct error error;

TEST(counts_take_exponents_and_multipliers)
{
    const struct {
        const char *text;
        uint64_t value;
    } cases[] = {{"0", 0},       {"1_000", 1000},   {"1e6", 1000000},
                 {"50k", 50000}, {"1.1M", 1100000}, {"18446744073709551615", UINT64_MAX}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint64_t value;
        assert_ok(parse_count(cases[i].text, &value, &error));
        ck_assert_uint_eq(value, cases[i].value);
    }
}

TEST(counts_refuse_all_else)
{
    const char *cases[] = {"", "-1", "1.5", "1,000", "0x10", "nan", "1e30", "12x", "_1", "1_"};
    uint64_t value;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_fails(parse_count(cases[i], &value, &error), "not a whole number");
}

TEST(a_capacity_is_bytes_with_a_unit_and_packets_without)
{
    struct capacity capacity;
    assert_ok(parse_capacity("64MiB", &capacity, &error));
    ck_assert(capacity.in_bytes && capacity.amount == 67108864);
    assert_ok(parse_capacity("1.5 gb", &capacity, &error));
    ck_assert(capacity.in_bytes && capacity.amount == 1500000000);
    assert_ok(parse_capacity("65536", &capacity, &error));
    ck_assert(!capacity.in_bytes && capacity.amount == 65536);
    assert_fails(parse_capacity("64M", &capacity, &error), "write 64MiB or 64000000");
    assert_fails(parse_capacity("lots", &capacity, &error), "neither a size");
}

TEST(a_duration_needs_its_unit)
{
    uint64_t duration;
    assert_ok(parse_duration("1.5ms", &duration, &error));
    ck_assert_uint_eq(duration, 1500000);
    assert_ok(parse_duration("2min", &duration, &error));
    ck_assert_uint_eq(duration, 120 * SECOND);
    assert_fails(parse_duration("30", &duration, &error), "such as 500ms");
}

TEST(figures_are_formatted_for_reading)
{
    ck_assert(strcmp(format_count(1234567).text, "1,234,567") == 0);
    ck_assert(strcmp(format_count(999).text, "999") == 0);
    ck_assert(strcmp(format_size(1572864).text, "1.5 MiB") == 0);
    ck_assert(strcmp(format_duration(250 * MILLISECOND).text, "250 ms") == 0);
}
