#include <pthread.h>

#include "lookup/index/chain_table.h"
#include "tests/support/suite.h"

static struct regions regions = {.source = &memory_lazy};
static struct chain_table table;

static void create(uint64_t limit)
{
    ck_assert(chain_table_init(&table, limit, sizeof(struct chain_node), UINT32_MAX, &regions));
}

static uint32_t key_of(uint32_t number)
{
    return number * 2654435761U;
}

static bool any_node(const struct chain_node *node, uint32_t argument)
{
    return true;
}

static struct chain_finding search(uint32_t number)
{
    return chain_table_search(&table, key_of(number), any_node, 0);
}

static void add_all(struct chain_list *list, uint32_t first, uint32_t count)
{
    for (uint32_t number = first; number < first + count; number++) {
        uint32_t id = chain_list_add(&table, list);
        require(id);
        chain_table_link(&table, id, key_of(number));
    }
}

TEST(every_key_is_found_as_the_table_grows_and_each_node_knows_its_place)
{
    struct chain_list lists[2] = {{.owner = 7}, {.owner = 9}};
    create(100000);
    for (uint32_t round = 0; round < 1000; round++)
        add_all(&lists[round % 2], 50 * round, 50);
    for (uint32_t number = 0; number < 50000; number++) {
        const uint8_t *node = (const uint8_t *)search(number).node;
        uint32_t id = (uint32_t)((size_t)(node - table.nodes) / table.node_size);
        const struct chain_list *list = &lists[number / 50 % 2];
        require(chain_table_owner(&table, id) == list->owner);
        require(chain_list_id(list, chain_table_number(&table, id)) == id);
    }
    chain_list_clear(&table, &lists[0]);
    for (uint32_t number = 0; number < 60000; number++)
        require(!search(number).node == (number / 50 % 2 == 0 || number >= 50000));
    chain_list_clear(&table, &lists[1]);
}

TEST(memory_follows_the_content_and_freed_nodes_are_used_again)
{
    struct chain_list list = {0};
    create(100000000);
    add_all(&list, 0, 10000);
    uint64_t memory = chain_table_memory(&table);
    ck_assert_uint_lt(memory, 10000 * 13);
    chain_list_clear(&table, &list);
    add_all(&list, 10000, 10000);
    ck_assert_uint_eq(chain_table_memory(&table), memory);
    chain_list_clear(&table, &list);
}

TEST(a_full_table_refuses_a_node)
{
    struct chain_list list = {0};
    create(100);
    while (chain_list_add(&table, &list))
        continue;
    ck_assert_uint_ge(list.count, 100);
    ck_assert_uint_le(list.count, 100 + CHAIN_PAGE_NODES);
    chain_list_clear(&table, &list);
}

static bool churn_is_over;

static void *churn(void *unused)
{
    struct chain_list list = {0};
    for (uint32_t round = 1; round < 60; round++) {
        add_all(&list, 1000, 1000 * round);
        chain_list_clear(&table, &list);
    }
    PUBLISH(churn_is_over, true);
    return NULL;
}

TEST(a_search_beside_the_writer_never_calls_a_present_key_absent)
{
    struct chain_list list = {0};
    pthread_t writer;
    create(100000);
    add_all(&list, 0, 1000);
    ck_assert_int_eq(pthread_create(&writer, NULL, churn, NULL), 0);
    for (uint32_t turn = 0; !READ_PUBLISHED(churn_is_over); turn++) {
        struct chain_finding found = search(turn % 1000);
        require(found.node || found.unsure);
    }
    pthread_join(writer, NULL);
    chain_list_clear(&table, &list);
}
