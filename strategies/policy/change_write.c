/* Writes a change by comparing two outlines. Only what differs is read from the new policy. */
#include <stdlib.h>

#include "common/json.h"
#include "common/sort.h"
#include "strategies/policy/change.h"

#define NO_MATCH SIZE_MAX

/* A value of the new policy, with its outline and the outline of what it replaces. */
struct pair {
    const struct field *field;
    const void *value;
    const struct outline *from, *to;
};

/* Counts the scalars in a value, but stops soon after `enough`. */
static size_t count_scalars(const struct field *field, const void *value, size_t enough)
{
    size_t count = 0;
    if (field->type == FIELD_LIST) {
        const struct list *list = value;
        for (size_t i = 0; i < list->count && count < enough; i++)
            count += count_scalars(field->item, (const char *)list->items + i * field->item_size,
                                   enough - count);
    } else if (field->type == FIELD_SECTION) {
        for (const struct field *inner = field->fields; !field_is_end(inner); inner++)
            if (count < enough)
                count += count_scalars(inner, (const char *)value + inner->offset, enough - count);
    } else {
        count = !policy_value_is_empty(field, value);
    }
    return count;
}

static size_t size_of(const json_t *json)
{
    return json_dumpb(json, NULL, 0, JSON_COMPACT | JSON_REAL_PRECISION(12));
}

/* A scalar takes at least two bytes, so most values need not be written to know. */
static bool is_shorter(const json_t *edit, const struct field *field, const void *value)
{
    size_t size = size_of(edit);
    if (2 * count_scalars(field, value, size / 2 + 1) > size)
        return true;
    json_t *whole = policy_value_to_json(field, value);
    bool shorter = size < size_of(whole);
    json_decref(whole);
    return shorter;
}

/* The items of a list that are not matched yet. */
struct rest {
    const uint32_t *keys;
    size_t first, end;
    uint64_t *index; /* their keys, each with its position in the low half, in rising order */
    size_t indexed;
};

static bool make_index(struct rest *rest)
{
    rest->index = calloc(rest->end - rest->first, sizeof *rest->index);
    if (!rest->index)
        return false;
    for (size_t i = rest->first; i < rest->end; i++)
        rest->index[rest->indexed++] = (uint64_t)rest->keys[i] << 32 | i;
    qsort(rest->index, rest->indexed, sizeof *rest->index, compare_uint64);
    return true;
}

static bool has_key(const struct rest *rest, uint32_t key)
{
    uint64_t least = (uint64_t)key << 32 | rest->first;
    size_t low = 0, high = rest->indexed;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (rest->index[middle] < least)
            low = middle + 1;
        else
            high = middle;
    }
    return low < rest->indexed && rest->index[low] >> 32 == key;
}

/* Matches the equal items at both ends. Returns whether both lists have items left. */
static bool match_ends(struct rest *from, struct rest *to, size_t *sources)
{
    while (from->first < from->end && to->first < to->end) {
        if (from->keys[from->first] == to->keys[to->first])
            sources[to->first++] = from->first++;
        else if (from->keys[from->end - 1] == to->keys[to->end - 1])
            sources[--to->end] = --from->end;
        else
            return true;
    }
    return false;
}

/* Walks both lists, and passes over each item that the rest of the other list lacks. This finds
 * every item that stays if their order is the same. */
static bool match_in_order(const struct pair *pair, size_t *sources)
{
    struct rest from = {.keys = pair->from->keys, .end = pair->from->count};
    struct rest to = {.keys = pair->to->keys, .end = pair->to->count};
    for (size_t i = 0; i < to.end; i++)
        sources[i] = NO_MATCH;
    if (!match_ends(&from, &to, sources))
        return true;
    bool indexed = make_index(&from) && make_index(&to);
    while (indexed && match_ends(&from, &to, sources)) {
        if (has_key(&to, from.keys[from.first]) && !has_key(&from, to.keys[to.first]))
            to.first++;
        else
            from.first++;
    }
    free(from.index);
    free(to.index);
    return indexed;
}

/* In a table such as `caches`, values repeat and an item is known by its position. */
static void match_in_place_if_better(const struct outline *from, const struct outline *to,
                                     size_t *sources)
{
    size_t in_order = 0, in_place = 0;
    for (size_t i = 0; i < to->count; i++) {
        in_order += sources[i] != NO_MATCH;
        in_place += i < from->count && from->keys[i] == to->keys[i];
    }
    for (size_t i = 0; in_place > in_order && i < to->count; i++)
        sources[i] = i < from->count && from->keys[i] == to->keys[i] ? i : NO_MATCH;
}

/* Takes over both. */
static json_t *with_row(json_t *rows, size_t position, json_t *value)
{
    char key[24];
    snprintf(key, sizeof key, "%zu", position);
    return json_if_whole(rows, json_object_set_new(rows, key, value) == 0);
}

/* Takes over both, and leaves an empty member out. */
static json_t *with_member(json_t *object, const char *key, json_t *member)
{
    if (member && !json_object_size(member) && !json_array_size(member)) {
        json_decref(member);
        return object;
    }
    return json_if_whole(object, json_object_set_new(object, key, member) == 0);
}

static json_t *list_removed(const struct pair *pair, const size_t *sources)
{
    json_t *removed = json_array();
    for (size_t old = 0, next = 0; old < pair->from->count; old++) {
        while (next < pair->to->count && (sources[next] == NO_MATCH || sources[next] < old))
            next++;
        if (next == pair->to->count || sources[next] != old)
            removed = json_appended(removed, json_integer((json_int_t)old));
    }
    return removed;
}

static json_t *edit_section(const struct pair *pair);

/* `sources` has the old position of each item of the new list. */
static json_t *describe_list(const struct pair *pair, const size_t *sources)
{
    const struct list *list = pair->value;
    json_t *added = json_object(), *edited = json_object();
    for (size_t i = 0; i < list->count; i++) {
        struct pair row = {.field = pair->field->item,
                           .value = (const char *)list->items + i * pair->field->item_size};
        if (sources[i] == NO_MATCH) {
            added = with_row(added, i, policy_value_to_json(row.field, row.value));
        } else if (pair->to->parts) {
            row.from = &pair->from->parts[sources[i]];
            row.to = &pair->to->parts[i];
            if (row.from->checksum != row.to->checksum)
                edited = with_row(edited, sources[i], edit_section(&row));
        }
    }
    json_t *edit = with_member(json_object(), "remove", list_removed(pair, sources));
    edit = with_member(edit, "edit", edited);
    return with_member(edit, "add", added);
}

static json_t *edit_list(const struct pair *pair)
{
    size_t *sources = calloc(pair->to->count + 1, sizeof *sources);
    json_t *edit = NULL;
    if (sources && match_in_order(pair, sources)) {
        match_in_place_if_better(pair->from, pair->to, sources);
        edit = describe_list(pair, sources);
    }
    free(sources);
    if (!edit || is_shorter(edit, pair->field, pair->value))
        return edit;
    json_decref(edit);
    return policy_value_to_json(pair->field, pair->value);
}

static json_t *edit_value(const struct pair *pair)
{
    if (!pair->to->checksum)
        return json_null();
    if (pair->from->checksum && pair->field->type == FIELD_SECTION)
        return edit_section(pair);
    if (pair->from->checksum && pair->field->type == FIELD_LIST)
        return edit_list(pair);
    return policy_value_to_json(pair->field, pair->value);
}

static json_t *edit_section(const struct pair *pair)
{
    json_t *edits = json_object();
    for (size_t i = 0; edits && i < pair->to->count; i++) {
        const struct field *field = &pair->field->fields[i];
        struct pair member = {.field = field,
                              .value = (const char *)pair->value + field->offset,
                              .from = &pair->from->parts[i],
                              .to = &pair->to->parts[i]};
        if (member.from->checksum != member.to->checksum)
            edits = json_if_whole(edits,
                                  json_object_set_new(edits, field->key, edit_value(&member)) == 0);
    }
    return edits;
}

json_t *policy_change_write(uint64_t base, const struct outline *from, const struct outline *to,
                            const struct policy *policy)
{
    struct pair pair = {.field = &policy_section, .value = policy, .from = from, .to = to};
    json_t *change = json_pack("{si sI sI ss}", "version", POLICY_CHANGE_VERSION, "base",
                               (json_int_t)base, "epoch", (json_int_t)policy->epoch, "checksum",
                               checksum_format(to->checksum).text);
    return with_member(change, "edits", edit_section(&pair));
}

bool policy_change_is_shorter(const json_t *change, const struct policy *policy)
{
    return is_shorter(change, &policy_section, policy);
}
