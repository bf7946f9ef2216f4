/* What a router is given by its controller, and by its own earlier self. */
#include <stdlib.h>

#include "dataplane/router/snapshot.h"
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
