#include "lookup/index/chain_table.h"

#include <stdlib.h>

#include "common/array.h"

enum { FIRST_BUCKETS = CHAIN_STRIPES }; /* so that all the keys of a bucket have one stripe */

static uint64_t buckets_for(uint64_t nodes)
{
    return nodes * 3 / 4;
}

bool chain_table_init(struct chain_table *table, uint64_t node_limit, uint32_t node_size,
                      uint32_t key_mask, struct regions *regions)
{
    uint64_t pages = node_limit / CHAIN_PAGE_NODES + 2; /* page 0 is never used */
    uint64_t nodes = pages * CHAIN_PAGE_NODES;
    if (nodes >= CHAIN_UNLINKED)
        return false;
    *table = (struct chain_table){.node_size = node_size,
                                  .key_mask = key_mask,
                                  .page_limit = (uint32_t)pages,
                                  .buckets = FIRST_BUCKETS,
                                  .pages_touched = 1,
                                  .pages_used = 1};
    table->nodes = regions_reserve(regions, nodes * node_size);
    table->heads =
        regions_reserve(regions, (buckets_for(nodes) + FIRST_BUCKETS) * sizeof(uint32_t));
    table->pages = regions_reserve(regions, pages * sizeof *table->pages);
    return table->nodes && table->heads && table->pages;
}

static uint32_t take_page(struct chain_table *table)
{
    uint32_t page = table->free_page;
    if (page) {
        table->free_page = table->pages[page].first;
    } else if (table->pages_touched < table->page_limit) {
        page = table->pages_touched;
        COUNTER_ADD(table->pages_touched, 1);
    }
    table->pages_used += page != 0;
    return page;
}

uint32_t chain_list_add(struct chain_table *table, struct chain_list *list)
{
    if (list->count % CHAIN_PAGE_NODES == 0) {
        size_t place = list->count / CHAIN_PAGE_NODES;
        uint32_t page = ARRAY_GROW(list->pages, place, list->room) ? take_page(table) : 0;
        if (!page)
            return 0;
        table->pages[page] = (struct chain_page){.owner = list->owner, .first = list->count};
        list->pages[place] = page;
    }
    uint32_t id = chain_list_id(list, list->count++);
    WRITE_ONCE(chain_table_at(table, id)->next, CHAIN_UNLINKED);
    return id;
}

void chain_list_clear(struct chain_table *table, struct chain_list *list)
{
    for (uint32_t number = 0; number < list->count; number++)
        chain_table_unlink(table, chain_list_id(list, number));
    for (uint32_t number = 0; number < list->count; number += CHAIN_PAGE_NODES) {
        uint32_t page = list->pages[number / CHAIN_PAGE_NODES];
        table->pages[page].first = table->free_page;
        table->free_page = page;
        table->pages_used--;
    }
    free(list->pages);
    *list = (struct chain_list){.owner = list->owner};
}

/* Searches that overlap a cut try again. Each store of a cut must PUBLISH, so that a search which
 * sees the store also sees the odd version. */
static void begin_cut(struct chain_table *table, uint32_t key)
{
    COUNTER_ADD(table->versions[key % CHAIN_STRIPES], 1);
}

static void end_cut(struct chain_table *table, uint32_t key)
{
    uint32_t *version = &table->versions[key % CHAIN_STRIPES];
    PUBLISH(*version, *version + 1);
}

/* Adds a bucket, and moves to it the nodes of the one bucket that shared its keys. */
static void split(struct chain_table *table)
{
    uint32_t added = table->buckets;
    uint32_t bit = (uint32_t)(power_of_two_above(added + 1UL) / 2);
    uint32_t *ends[2] = {&table->heads[added - bit], &table->heads[added]};
    begin_cut(table, added);
    for (uint32_t id = *ends[0]; id;) {
        struct chain_node *node = chain_table_at(table, id);
        bool moves = node->key & bit;
        PUBLISH(*ends[moves], id);
        ends[moves] = &node->next;
        id = node->next;
    }
    PUBLISH(*ends[0], 0);
    PUBLISH(*ends[1], 0);
    PUBLISH(table->buckets, added + 1);
    end_cut(table, added);
}

void chain_table_link(struct chain_table *table, uint32_t id, uint32_t key)
{
    struct chain_node *node = chain_table_at(table, id);
    uint32_t *head = chain_table_head(table, key);
    WRITE_ONCE(node->key, key);
    PUBLISH(node->next, *head);
    PUBLISH(*head, id);
    table->linked++;
    if (table->buckets < MIN(buckets_for(table->linked), table->key_mask))
        split(table);
}

void chain_table_unlink(struct chain_table *table, uint32_t id)
{
    struct chain_node *node = chain_table_at(table, id);
    if (node->next == CHAIN_UNLINKED)
        return;
    uint32_t *link = chain_table_head(table, node->key);
    while (*link != id)
        link = &chain_table_at(table, *link)->next;
    begin_cut(table, node->key);
    PUBLISH(*link, node->next);
    PUBLISH(node->next, CHAIN_UNLINKED);
    end_cut(table, node->key);
    table->linked--;
}

uint64_t chain_table_memory(const struct chain_table *table)
{
    uint64_t page = (uint64_t)CHAIN_PAGE_NODES * table->node_size + sizeof(struct chain_page) +
                    sizeof(uint32_t);
    return READ_ONCE(table->pages_touched) * page + READ_ONCE(table->buckets) * sizeof(uint32_t);
}
