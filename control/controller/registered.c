#include "control/controller/registered.h"

#include <stdlib.h>

#include "common/array.h"
#include "common/json.h"
#include "common/sort.h"
#include "strategies/policy/registrations.h"

enum { TAKEN_IN_A_ROW = 8 };

static void list_free(struct registration_list *list)
{
    arena_free(&list->arena);
    *list = (struct registration_list){0};
}

void registered_free(struct registered *registered)
{
    list_free(&registered->taken);
    list_free(&registered->reported);
}

static const struct registration *find(const struct registration_list *list, struct name prefix)
{
    for (uint32_t i = 0; i < list->count; i++)
        if (name_equal(list->rows[i].prefix, prefix))
            return &list->rows[i];
    return NULL;
}

static bool read_row(json_t *given, struct registration *row, struct arena *arena,
                     struct error *error)
{
    const char *uri;
    json_int_t turn;
    if (json_unpack(given, "[s I]", &uri, &turn) != 0)
        return fail_system(error, "a row is not [prefix, turn]");
    if (turn < 0 || turn > UINT32_MAX)
        return fail_system(error, "a turn is out of range");
    if (strlen(uri) > REGISTRATION_URI_LIMIT)
        return fail_system(error, "a prefix is too long");
    row->turn = (uint32_t)turn;
    return name_parse(uri, &row->prefix, arena, error);
}

/* A router's order breaks ties among newcomers. Those taken before come first, so that an
 * application with many faces displaces nobody's first prefix. */
static bool read_list(const struct registered *registered, const struct controller_config *config,
                      json_t *rows, struct registration_list *list, uint64_t *refused,
                      struct error *error)
{
    size_t count = json_array_size(rows);
    if (count > REGISTRATION_LIST_LIMIT)
        return fail_system(error, "there are over %d", REGISTRATION_LIST_LIMIT);
    if (count && !ARRAY_IN(&list->arena, list->rows, count, error))
        return false;
    for (uint32_t i = 0; i < count; i++) {
        struct registration row = {0};
        if (!read_row(json_array_get(rows, i), &row, &list->arena, error))
            return false;
        const struct registration *known = find(&registered->taken, row.prefix);
        row.place =
            known ? (uint32_t)(known - registered->taken.rows) : REGISTRATION_LIST_LIMIT + i;
        if (!controller_config_allows(config, row.prefix))
            ++*refused;
        else if (!find(list, row.prefix))
            list->rows[list->count++] = row;
    }
    return true;
}

static int by_turn(const void *left, const void *right)
{
    const struct registration *a = left, *b = right;
    return compare_then(COMPARE(a->turn, b->turn), COMPARE(a->place, b->place));
}

/* Marks the taken rows that the report lacks. Returns whether there were any new ones. */
static bool mark_gone(struct registered *registered)
{
    bool any = false;
    registered->waiting = registered->reported.count != registered->taken.count;
    for (uint32_t i = 0; i < registered->taken.count; i++) {
        struct registration *row = &registered->taken.rows[i];
        if (!row->gone && !find(&registered->reported, row->prefix)) {
            row->gone = true;
            any = true;
        }
        registered->waiting |= row->gone;
    }
    return any;
}

bool registered_hear(struct registered *registered, const struct controller_config *config,
                     json_t *result, bool *changed, struct error *error)
{
    struct registration_list list = {0};
    uint64_t refused = (uint32_t)json_count_at(result, "omitted");
    if (!read_list(registered, config, json_object_get(result, "registered"), &list, &refused,
                   error)) {
        list_free(&list);
        return fail_within(error, "its registrations make no sense");
    }
    if (list.count)
        qsort(list.rows, list.count, sizeof *list.rows, by_turn);
    uint32_t kept = (uint32_t)MIN(list.count, config->registrations.per_router);
    registered->left_out = refused + list.count - kept;
    list.count = kept;
    list_free(&registered->reported);
    registered->reported = list;
    *changed |= mark_gone(registered);
    return true;
}

bool registered_take(struct registered *registered, uint64_t period, uint64_t now)
{
    if (!registered->waiting || registered->paced_until > now + (TAKEN_IN_A_ROW - 1) * period)
        return false;
    registered->paced_until = MAX(registered->paced_until, now) + period;
    for (uint32_t i = 0; i < registered->reported.count; i++) {
        struct registration *row = &registered->reported.rows[i];
        const struct registration *known = find(&registered->taken, row->prefix);
        row->has_room = known && known->has_room;
    }
    list_free(&registered->taken);
    registered->taken = registered->reported;
    registered->reported = (struct registration_list){0};
    registered->waiting = false;
    return true;
}

void registered_follow_config(struct registered *registered, const struct controller_config *config)
{
    struct registration_list *taken = &registered->taken;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < taken->count && kept < config->registrations.per_router; i++)
        if (controller_config_allows(config, taken->rows[i].prefix))
            taken->rows[kept++] = taken->rows[i];
    taken->count = kept;
    list_free(&registered->reported);
    *registered = (struct registered){.taken = *taken};
}

/* Gives room to the routers' rows at one place in their lists. Returns how many rows there are. */
static uint32_t share_turn(struct registered *by_node, uint32_t node_count, uint32_t place,
                           uint64_t *room)
{
    uint32_t rows = 0;
    for (uint32_t node = 0; node < node_count; node++) {
        const struct registration_list *list = &by_node[node].taken;
        if (place >= list->count)
            continue;
        rows++;
        list->rows[place].has_room &= *room > 0;
        *room -= list->rows[place].has_room;
    }
    for (uint32_t node = 0; *room && node < node_count; node++) {
        const struct registration_list *list = &by_node[node].taken;
        if (place >= list->count || list->rows[place].has_room)
            continue;
        list->rows[place].has_room = true;
        --*room;
    }
    return rows;
}

void registered_share_out(struct registered *by_node, uint32_t node_count, uint64_t limit)
{
    uint32_t place = 0;
    while (share_turn(by_node, node_count, place, &limit))
        place++;
}
