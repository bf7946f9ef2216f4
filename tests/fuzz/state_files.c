/* What a router is given by its controller, and by its own earlier self. */
#include <stdlib.h>

#include "dataplane/router/snapshot.h"
#include "strategies/policy/change.h"
#include "strategies/policy/compiled_policy.h"
#include "tests/fuzz/target.h"

static uint32_t find_face(void *context, const char *name, struct error *error)
{
    return *name == 'f' ? (uint32_t)strlen(name) : fail_input(error, "there is no such face");
}

FUZZ_TARGET(policy)
{
    struct arena arena = {0};
    struct error error;
    struct policy policy;
    const struct node *root = document_read(&arena, fuzz_file(bytes, size), &error);
    struct compiled_policy *compiled_policy =
        root && policy_bind(root, &policy, &arena, &error)
            ? compiled_policy_create(&policy, find_face, NULL, &error)
            : NULL;
    bool taken = fuzz_verdict(compiled_policy, &error);
    if (compiled_policy) {
        const struct name *placed = policy.placed.items;
        for (size_t i = 0; i < policy.placed.count; i++)
            compiled_policy_home(compiled_policy, placed[i]);
        compiled_policy_home(compiled_policy,
                             (struct name){(const uint8_t *)"\010\001t\010\001a", 6});
        compiled_policy_face(compiled_policy, 2);
        fuzz_check_policy(&policy, &arena);
    }
    compiled_policy_destroy(compiled_policy);
    arena_free(&arena);
    return taken;
}

static struct node *base_document(struct arena *arena)
{
    static const char text[] =
        "{version: 1, epoch: 7, router: 1, reason: x, strategy: racp, placed: [/t/a, /t/b],"
        " routes: [{prefix: /t, face: f1, cost: 2}], routers: [{face: f1, ids: [2, 3]}],"
        " directory: [{router: 2, objects: [/t/c, /t/d]}, {router: 3, objects: [/t/e]}],"
        " partitions: [{prefix: /t, caches: [0, 2, 3], own: [0]}], embedding: {coordinate: '1.0',"
        " degree: 4, neighbours: [{face: f1, router: 2, coordinate: '1'}]}}";
    struct node *root = document_parse(arena, "base", text, strlen(text), &(struct error){0});
    promise(root);
    return root;
}

static bool apply_to_base(const struct node *root, struct policy *result, struct arena *arena,
                          struct error *error)
{
    struct policy_change change;
    return root && policy_change_bind(root, &change, arena, error) &&
           policy_change_apply(&change, base_document(arena), result, arena, error);
}

/* A controller's own change to the same result must apply, and so have the same checksum. */
static void check_written_change(const struct policy *policy, struct arena *arena)
{
    struct error error;
    struct policy base, again;
    promise(policy_bind(base_document(arena), &base, arena, &error));
    struct outline *from = outline_of_policy(&base), *to = outline_of_policy(policy);
    json_t *written = policy_change_write(base.epoch, from, to, policy);
    promise(written);
    promise(apply_to_base(document_from_json(arena, written, &error), &again, arena, &error));
    json_decref(written);
    free(from);
    free(to);
}

FUZZ_TARGET(policy_change)
{
    struct arena arena = {0};
    struct error error;
    struct policy policy;
    const struct node *root = document_read(&arena, fuzz_file(bytes, size), &error);
    bool taken = fuzz_verdict(apply_to_base(root, &policy, &arena, &error), &error);
    if (taken) {
        compiled_policy_destroy(compiled_policy_create(&policy, find_face, NULL, &error));
        fuzz_check_policy(&policy, &arena);
        check_written_change(&policy, &arena);
    }
    arena_free(&arena);
    return taken;
}

static void check_entry(void *count, const struct snapshot_entry *entry)
{
    promise(entry->size <= PACKET_SIZE_LIMIT && entry->name.bytes > entry->wire);
    promise(entry->name.bytes + entry->name.size <= entry->wire + entry->size);
    for (size_t i = 0; i < entry->prefix_count; i++)
        promise(entry->prefix_sizes[i] < entry->name.size);
    ++*(size_t *)count;
}

/* Entries are read before the checksum is, so a wrong one hides nothing from the fuzzer. */
FUZZ_TARGET(snapshot)
{
    struct error error;
    size_t count = 0;
    FILE *file = fopen(fuzz_file(bytes, size), "re");
    promise(file);
    bool taken = snapshot_read(file, SECOND, check_entry, &count, &error);
    fclose(file);
    return fuzz_verdict(taken, &error) && count;
}
