/* The content store's entries by the account (lookup/cache_rules.h) that they are charged to, in
 * the order in which they were charged. An entry that is charged to none takes no memory here. */
#pragma once

#include "common/memory.h"

struct store;
struct stored;

struct store_account {
    uint64_t bytes;          /* any thread may READ_ONCE it */
    uint32_t oldest, newest; /* ids, or 0 */
};

struct store_accounts {
    struct store_account *list; /* by account */
    struct store_charge {
        uint32_t older, newer;
        uint16_t account;
        bool pinned;
    } * charges; /* by id, for slots that are `charged` */

    /* Pinned entries are part of the placed share. Any thread may READ_ONCE these. */
    uint64_t pinned_entries, pinned_bytes;
};

/* The part of a store's capacity that can be pinned. */
#define STORE_PINNED_SHARE 0.95

bool store_accounts_init(struct store_accounts *accounts, uint32_t entries,
                         struct regions *regions);

/* Charges an entry to an account, or with 0 to none, and pins or unpins it. */
void store_charge(struct store *store, struct stored *stored, uint16_t account, bool pinned);

/* Whether STORE_PINNED_SHARE has room for one more packet, beside `set_aside` bytes. */
bool store_can_pin(const struct store *store, size_t size, uint64_t set_aside);

bool store_is_pinned(const struct store *store, uint32_t id);

/* The store calls this when a charged entry is about to be removed. */
void store_accounts_remove(struct store *store, uint32_t id);
