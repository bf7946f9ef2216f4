/* The index has no names, so after a change of the rules the directories are read again, for the
 * regions that hold the prefix which changed. No region is reclaimed meanwhile, so that a new pin
 * loses nothing.
 *
 * A prefix at its quota evicts its own oldest packets. */
#include "dataplane/disk/internal.h"

enum { ENTRIES_A_TRY = 65536 };

/* Where the search for an account's oldest packet has got to. */
struct hand {
    const struct disk_region *region; /* NULL, or no longer valid, unless it has this order */
    uint64_t order;
    uint32_t record;
    uint32_t laps;
};

struct quotas {
    uint64_t serial; /* of the rules that it follows */
    enum { STAGE_DONE, STAGE_CHARGING, STAGE_TRIMMING } stage;
    struct region_query query;
    size_t rule;   /* the next to be trimmed */
    uint32_t laps; /* that its hand has made for that */
    uint8_t prefix[PACKET_SIZE_LIMIT];
    struct hand hands[CACHE_ACCOUNTS];
};

bool quotas_create(struct disk *disk)
{
    disk->quotas = regions_reserve(&disk->memory, sizeof *disk->quotas);
    return disk->quotas;
}

/* Returns false at the end of the account's regions. */
static bool find_region(const struct disk *disk, const struct cache_rule *rule, struct hand *hand)
{
    bool is_valid = hand->region && hand->region->order == hand->order;
    if (is_valid && hand->record < hand->region->entries.count)
        return true;
    struct region_query query = {.prefix = rule->prefix, .key = BY_ORDER, .from = hand->order + 1};
    const struct disk_region *region = regions_next(disk, &query);
    *hand = (struct hand){
        .region = region, .order = region ? region->order : 0, .laps = hand->laps + !region};
    return region;
}

bool quotas_make_room(struct disk *disk, const struct cache_rule *rule, uint64_t size)
{
    struct hand *hand = &disk->quotas->hands[rule->account];
    const uint64_t *bytes = &disk->account_bytes[rule->account];
    if (size > rule->quota || disk->loader)
        return false;
    uint32_t first_lap = hand->laps;
    for (int step = 0;
         *bytes + size > rule->quota && hand->laps - first_lap < 2 && step < ENTRIES_A_TRY;
         step++) {
        if (!find_region(disk, rule, hand))
            continue;
        struct disk_entry *entry = region_entry(disk, hand->region, hand->record++);
        if (!entry->dead && entry->account == rule->account) {
            entry_kill(disk, entry);
            DISK_COUNT(disk, evictions, 1);
        }
    }
    return *bytes + size <= rule->quota;
}

bool quotas_are_changing(const struct disk *disk)
{
    const struct quotas *quotas = disk->quotas;
    return quotas->stage == STAGE_CHARGING ||
           (disk->rules && disk->rules->serial != quotas->serial);
}

/* Entries that are added or moved follow the rules in force by themselves. */
static void start_change(struct disk *disk, struct quotas *quotas)
{
    const struct cache_rules *rules = disk->rules;
    bool is_next = quotas->stage != STAGE_CHARGING && rules->serial == quotas->serial + 1;
    size_t size = is_next ? rules->changed.size : 0;
    memcpy(quotas->prefix, rules->changed.bytes, size);
    quotas->query = (struct region_query){.prefix = {quotas->prefix, size}, .key = BY_NUMBER};
    quotas->stage = disk->counts.entries ? STAGE_CHARGING : STAGE_TRIMMING;
    quotas->serial = rules->serial;
    quotas->rule = 0;
}

/* Returns whether it got further. */
static bool charge_region(struct disk *disk, struct quotas *quotas)
{
    const struct disk_region *region = regions_next(disk, &quotas->query);
    if (!region) {
        quotas->stage = STAGE_TRIMMING;
        return true;
    }
    struct cursor directory;
    enum disk_progress progress = directories_get(disk, region, &directory);
    if (progress == DISK_WAITING)
        return false;
    quotas->query.from = region_number(region) + 1;
    WRITE_ONCE(disk->regions_charged, region_number(region));
    if (progress == DISK_FAILED)
        return true;
    struct directory_reader reader;
    for (directory_open(&reader, directory); directory_next(&reader);) {
        struct disk_entry *entry = region_entry(disk, region, reader.next - 1);
        if (!entry->dead)
            entry_follow_rule(disk, entry, reader.item.name);
    }
    return true;
}

/* It goes on to the next rule also if the hand has come round, since packets in a region with a
 * damaged directory may be charged to an account that is not theirs. */
static void trim(struct disk *disk, struct quotas *quotas)
{
    if (!disk->rules || quotas->rule == disk->rules->count) {
        quotas->stage = STAGE_DONE;
        PUBLISH(disk->rules_followed, quotas->serial);
        return;
    }
    const struct cache_rule *rule = &disk->rules->list[quotas->rule];
    const struct hand *hand = &quotas->hands[rule->account];
    uint32_t laps_before = hand->laps;
    bool is_within = !rule->quota || quotas_make_room(disk, rule, 0);
    quotas->laps += hand->laps - laps_before;
    if (is_within || quotas->laps >= 2) {
        quotas->rule++;
        quotas->laps = 0;
    }
}

bool quotas_poll(struct disk *disk)
{
    struct quotas *quotas = disk->quotas;
    if (disk->rules && disk->rules->serial != quotas->serial)
        start_change(disk, quotas);
    if (disk->loader || disk->stopping || quotas->stage == STAGE_DONE)
        return false;
    if (quotas->stage == STAGE_CHARGING)
        return charge_region(disk, quotas);
    trim(disk, quotas);
    return true;
}

double disk_rules_share(const struct disk *disk)
{
    return (double)READ_ONCE(disk->regions_charged) / (disk->region_count + BATCH_COUNT);
}

uint64_t disk_account_bytes(const struct disk *disk, uint16_t account)
{
    return READ_ONCE(disk->account_bytes[account]);
}

bool disk_follows_rules(const struct disk *disk, uint64_t serial)
{
    return READ_PUBLISHED(disk->rules_followed) >= serial;
}
