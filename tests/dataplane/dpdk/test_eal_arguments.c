#include "dataplane/dpdk/eal_arguments.h"
#include "tests/support/suite.h"

static struct error error;
static struct device nic;

/* `text` has the user's arguments, with spaces between. */
static struct eal_options options_with(const char *text, const char *device)
{
    static char copy[256];
    static const char *words[16];
    snprintf(copy, sizeof copy, "%s", text);
    size_t count = 0;
    for (char *rest = copy; rest && *rest;)
        words[count++] = strsep(&rest, " ");
    assert_ok(!device || device_parse(device, &nic, &error));
    return (struct eal_options){.devices = &nic,
                                .device_count = device != NULL,
                                .arguments = {.items = words, .count = count}};
}

/* The words that go before the user's. */
static const char *ours(const char *given, const char *device, enum page_use pages)
{
    static char text[512];
    struct eal_options options = options_with(given, device);
    struct eal_plan plan = {
        .pages = pages, .virtual_addresses = true, .main_core = 3, .plain_heap = 40 * MIB};
    struct eal_command_line line;
    eal_command_line(&options, &plan, &line);
    char *end = text;
    for (size_t i = 1; i < (size_t)line.count - options.arguments.count; i++)
        end = stpcpy(stpcpy(end, line.words[i]), " ");
    return text;
}

static const struct {
    const char *given, *left_out;
    enum page_use pages;
} repeats[] = {
    {"--no-huge", "--no-huge", PAGES_NONE},
    {"-m 100", "-m 40", PAGES_NONE},
    {"-m100", "-m 40", PAGES_NONE},
    {"--memory-size=100", "-m 40", PAGES_NONE},
    {"--no-shconf", "--no-shconf", PAGES_MAPPED},
    {"--no-pci", "--no-pci", PAGES_NONE},
    {"-a 03:00.0", "--no-pci", PAGES_NONE},
    {"--no-telemetry", "--no-telemetry", PAGES_NONE},
    {"--telemetry", "--no-telemetry", PAGES_NONE},
    {"--iova-mode pa", "--iova-mode", PAGES_IN_HEAP},
    {"--in-memory", "--in-memory", PAGES_IN_HEAP},
    {"--legacy-mem", "--in-memory", PAGES_IN_HEAP},
    {"--huge-unlink=never", "--in-memory", PAGES_IN_HEAP},
    {"-l 1", "--lcores", PAGES_NONE},
    {"-c0x2", "--lcores", PAGES_NONE},
    {"--coremask 2", "--lcores", PAGES_NONE},
    {"--lcores=0@1", "--lcores", PAGES_NONE},
    {"--log-level=8", "--log-level", PAGES_NONE},
};

TEST_EACH(our_option_gives_way_to_the_users, COUNT_OF(repeats))
{
    ck_assert_ptr_nonnull(strstr(ours("-v", NULL, repeats[_i].pages), repeats[_i].left_out));
    ck_assert_ptr_null(
        strstr(ours(repeats[_i].given, NULL, repeats[_i].pages), repeats[_i].left_out));
}

TEST(a_nic_is_allowed_once)
{
    ck_assert(strstr(ours("-a 04:00.0", "03:00.0", PAGES_IN_HEAP), "-a 0000:03:00.0 "));
    ck_assert(!strstr(ours("--allow=03:00.0,key=1", "03:00.0", PAGES_IN_HEAP), "-a "));
}

TEST(the_main_core_is_the_one_that_the_user_chose)
{
    static const char *const ways[] = {"-l 5-7", "-c 0xe0", "--lcores 0@5", "--lcores=(0,1)@(5,6)",
                                       "-l 2,5 --main-lcore 5"};
    for (size_t i = 0; i < COUNT_OF(ways); i++)
        ck_assert_int_eq(eal_arguments_main_core(options_with(ways[i], NULL).arguments), 5);
    ck_assert_int_eq(eal_arguments_main_core(options_with("--log-level 5", NULL).arguments), -1);
}

TEST(arguments_that_undo_the_configuration_are_refused)
{
    struct eal_options options = options_with("--no-pci", "03:00.0");
    assert_fails(eal_arguments_check(&options, &error), "cannot go with a port on 0000:03:00.0");
    options = options_with("-a 03:00.0,one=1", "03:00.0,other=2");
    assert_fails(eal_arguments_check(&options, &error), "both they and its port have arguments");
    options = options_with("--no-telemetry --socket-mem 64", NULL);
    assert_ok(eal_arguments_check(&options, &error));
    options.hugepages = HUGEPAGES_OFF;
    assert_fails(eal_arguments_check(&options, &error), "--socket-mem needs hugepages");
    options.telemetry = true;
    assert_fails(eal_arguments_check(&options, &error), "undoes `telemetry: true`");
}
