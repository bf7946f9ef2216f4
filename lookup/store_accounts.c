#include "lookup/cache_rules.h"
#include "lookup/store.h"

bool store_accounts_init(struct store_accounts *accounts, uint32_t entries, struct regions *regions)
{
    struct store_account *list = regions_reserve(
        regions, CACHE_ACCOUNTS * sizeof *list + (entries + 1UL) * sizeof(struct store_charge));
    if (list)
        *accounts = (struct store_accounts){
            .list = list, .charges = (struct store_charge *)(list + CACHE_ACCOUNTS)};
    return list;
}

bool store_is_pinned(const struct store *store, uint32_t id)
{
    return store->slots[id].charged && store->accounts.charges[id].pinned;
}

static void count_pinned(struct store *store, uint32_t id, bool pinned)
{
    uint64_t size = store->slots[id].size;
    store->accounts.charges[id].pinned = pinned;
    COUNTER_ADD(store->accounts.pinned_entries, pinned ? 1 : -1);
    COUNTER_ADD(store->accounts.pinned_bytes, pinned ? size : -size);
}

void store_accounts_remove(struct store *store, uint32_t id)
{
    struct store_charge *charges = store->accounts.charges, *charge = &charges[id];
    struct store_account *account = &store->accounts.list[charge->account];
    if (charge->pinned)
        count_pinned(store, id, false);
    *(charge->older ? &charges[charge->older].newer : &account->oldest) = charge->newer;
    *(charge->newer ? &charges[charge->newer].older : &account->newest) = charge->older;
    COUNTER_ADD(account->bytes, -(uint64_t)store->slots[id].size);
    store->slots[id].charged = false;
}

static void add(struct store *store, uint32_t id, uint16_t number)
{
    struct store_charge *charges = store->accounts.charges;
    struct store_account *account = &store->accounts.list[number];
    charges[id] = (struct store_charge){.older = account->newest, .account = number};
    *(account->newest ? &charges[account->newest].newer : &account->oldest) = id;
    account->newest = id;
    COUNTER_ADD(account->bytes, store->slots[id].size);
    store->slots[id].charged = true;
}

bool store_can_pin(const struct store *store, size_t size, uint64_t set_aside)
{
    const struct store_accounts *accounts = &store->accounts;
    uint64_t entries = accounts->pinned_entries + 1 + set_aside / PACKET_SIZE_LIMIT;
    uint64_t bytes = accounts->pinned_bytes + size + set_aside;
    return (double)entries <= STORE_PINNED_SHARE * store->limits.entries &&
           (!store->limits.bytes ||
            (double)bytes <= STORE_PINNED_SHARE * (double)store->limits.bytes);
}

void store_charge(struct store *store, struct stored *stored, uint16_t account, bool pinned)
{
    uint32_t id = stored->id;
    bool was_pinned = store_is_pinned(store, id);
    if (store->slots[id].charged && store->accounts.charges[id].account != account)
        store_accounts_remove(store, id);
    if (!store->slots[id].charged && account)
        add(store, id, account);
    if (store_is_pinned(store, id) != pinned)
        count_pinned(store, id, pinned);
    if (pinned && !stored->placed)
        store_exempt(store, stored);
    else if (was_pinned && !pinned)
        store_release(store, stored);
}
