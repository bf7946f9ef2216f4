/* DPDK's rte_hash at our tables' jobs, with the same hash and its own bulk calls. Its keys have a
 * fixed size and it holds no packets, so it does less than they do. */
#pragma once

#include <rte_hash.h>

#include "benches/micro/micro.h"

/* With room for `entries` of micro_key; NULL with micro->error. Free it with rte_hash_free. */
struct rte_hash *rte_hash_baseline_create(struct micro *micro, size_t entries);

/* Looks a burst of keys up, and returns a bit for each that is present. */
uint64_t rte_hash_baseline_find(struct rte_hash *table, const struct micro_key keys[MICRO_BURST]);
