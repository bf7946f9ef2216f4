/* What the controller remembers of each router's policy, and what it leaves out for old routers. */
#include "control/controller/agent.h"
#include "tests/support/suite.h"

enum { HOLDERS = 20 };

static const struct name names[] = {{(const uint8_t *)"\010\001a", 3},
                                    {(const uint8_t *)"\010\001b", 3}};

static struct list directory_in(struct policy_holder holders[HOLDERS])
{
    for (size_t i = 0; i < HOLDERS; i++)
        holders[i] = (struct policy_holder){.router = i + 1, .objects = {(void *)&names[i % 2], 1}};
    return (struct list){holders, HOLDERS};
}

/* The base of a router that gets all rows but its own. */
static struct base *base_of(struct base_directories *directories, const struct list *directory,
                            uint64_t router, uint64_t epoch)
{
    struct policy_holder others[HOLDERS];
    struct policy policy = {.version = 1,
                            .epoch = epoch,
                            .router = router,
                            .strategy = STRATEGY_UNCHOSEN,
                            .directory.items = others};
    for (size_t i = 0; i < HOLDERS; i++)
        if (i + 1 != router)
            others[policy.directory.count++] = ((struct policy_holder *)directory->items)[i];
    struct error error;
    struct arena arena = {0};
    struct base *base = base_create(directories, &policy, directory, &error);
    assert_ok(base);
    ck_assert_uint_eq(base_outline(base, &arena)->checksum, policy_checksum(&policy));
    arena_free(&arena);
    return base;
}

TEST(routers_and_epochs_with_the_same_directory_share_one_outline_of_it)
{
    struct base_directories directories = {0};
    struct policy_holder holders[HOLDERS], copies[HOLDERS];
    struct list directory = directory_in(holders), copy = directory_in(copies);
    struct base *bases[HOLDERS];
    for (size_t i = 0; i < HOLDERS; i++) {
        bases[i] = base_of(&directories, i < 15 ? &directory : &copy, i + 1, 1 + i / 10);
        ck_assert_ptr_eq(bases[i]->directory, bases[0]->directory);
    }
    for (size_t i = 0; i < HOLDERS; i++)
        base_free(bases[i]);
    ck_assert(LIST_EMPTY(&directories));
}

TEST(a_later_directory_at_the_address_of_an_earlier_one_is_read_afresh)
{
    struct base_directories directories = {0};
    struct policy_holder holders[HOLDERS];
    struct list directory = directory_in(holders);
    struct base *first = base_of(&directories, &directory, 1, 1);
    holders[5].objects.count = 0;
    struct base *second = base_of(&directories, &directory, 1, 2);
    ck_assert_ptr_ne(first->directory, second->directory);
    base_free(first);
    base_free(second);
}

TEST(a_router_of_the_first_release_gets_no_key_that_it_does_not_know)
{
    json_t *document =
        json_pack("{si si s[s] s[{ss si}{ss si}] s{s[{ss si}] si}}", "version", 1, "later", 2,
                  "placed", "/a", "partitions", "prefix", "/p", "later", 3, "prefix", "/q",
                  "router", 4, "embedding", "neighbours", "face", "x", "later", 5, "later", 6);
    document_fit_first_release(document);
    char *text = json_dumps(document, JSON_COMPACT);
    ck_assert_str_eq(text, "{\"version\":1,\"placed\":[\"/a\"],"
                           "\"partitions\":[{\"prefix\":\"/p\"},{\"prefix\":\"/q\"}],"
                           "\"embedding\":{\"neighbours\":[{\"face\":\"x\"}]}}");
    free(text);
    json_decref(document);
}
