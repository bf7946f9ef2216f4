#include "control/controller/base.h"

#include <stdlib.h>

struct base_directory {
    LIST_ENTRY(base_directory) in_use;
    size_t users;
    struct outline *outline;
    /* Where and when it was last seen. The address is only compared. */
    const void *address;
    uint64_t epoch;
};

static const struct field *directory_field(void)
{
    const struct field *field = policy_fields;
    while (field->offset != offsetof(struct policy, directory))
        field++;
    return field;
}

static struct base_directory *find_by_address(struct base_directories *directories,
                                              const struct list *rows, uint64_t epoch)
{
    struct base_directory *known;
    LIST_FOREACH(known, directories, in_use)
    if (known->address == rows->items && known->epoch == epoch &&
        known->outline->count == rows->count)
        return known;
    return NULL;
}

static struct base_directory *find_or_add(struct base_directories *directories,
                                          const struct list *rows)
{
    struct outline *outline = outline_create(directory_field(), rows);
    if (!outline)
        return NULL;
    struct base_directory *directory;
    LIST_FOREACH(directory, directories, in_use)
    if (directory->outline->checksum == outline->checksum) {
        free(outline);
        return directory;
    }
    directory = calloc(1, sizeof *directory);
    if (!directory) {
        free(outline);
        return NULL;
    }
    directory->outline = outline;
    LIST_INSERT_HEAD(directories, directory, in_use);
    return directory;
}

static bool share_directory(struct base *base, struct base_directories *directories,
                            const struct list *rows, struct error *error)
{
    base->directory = find_by_address(directories, rows, base->epoch);
    if (!base->directory)
        base->directory = find_or_add(directories, rows);
    if (!base->directory)
        return fail_memory(error);
    base->directory->users++;
    base->directory->address = rows->items;
    base->directory->epoch = base->epoch;
    return true;
}

static bool is_same_row(const struct policy_holder *a, const struct policy_holder *b)
{
    return a->router == b->router && a->objects.items == b->objects.items &&
           a->objects.count == b->objects.count;
}

static bool mark_rows(struct base *base, const struct list *some, const struct list *all,
                      struct error *error)
{
    const struct policy_holder *wanted = some->items, *rows = all->items;
    size_t found = 0;
    for (size_t i = 0; i < all->count && found < some->count; i++) {
        if (!is_same_row(&rows[i], &wanted[found]))
            continue;
        base->rows[i / 8] |= (uint8_t)(1 << i % 8);
        found++;
    }
    return found == some->count || fail_system(error, "its directory is not that of the plan");
}

static bool fill(struct base *base, struct base_directories *directories,
                 const struct policy *policy, const struct list *directory, struct error *error)
{
    struct policy rest = *policy;
    rest.directory.count = 0;
    base->epoch = policy->epoch;
    base->outline = outline_of_policy(&rest);
    if (!base->outline)
        return fail_memory(error);
    if (!policy->directory.count)
        return true;
    return mark_rows(base, &policy->directory, directory, error) &&
           share_directory(base, directories, directory, error);
}

struct base *base_create(struct base_directories *directories, const struct policy *policy,
                         const struct list *directory, struct error *error)
{
    struct base *base = allocated(calloc(1, sizeof *base + (directory->count + 7) / 8), error);
    if (!base || fill(base, directories, policy, directory, error))
        return base;
    base_free(base);
    return NULL;
}

void base_free(struct base *base)
{
    if (!base)
        return;
    if (base->directory && !--base->directory->users) {
        LIST_REMOVE(base->directory, in_use);
        free(base->directory->outline);
        free(base->directory);
    }
    free(base->outline);
    free(base);
}

const struct outline *base_outline(const struct base *base, struct arena *arena)
{
    if (!base->directory)
        return base->outline;
    const struct outline *rows = outline_choose(base->directory->outline, base->rows, arena);
    return rows ? outline_replace(base->outline, directory_field(), rows, arena) : NULL;
}
