#include "control/controller/round/fit.h"

static size_t written_size(const struct list *names)
{
    char uri[NAME_URI_ROOM];
    size_t size = 0;
    for (size_t i = 0; i < names->count; i++)
        size += strlen(name_to_uri(((const struct name *)names->items)[i], uri)) + strlen("'',");
    return size;
}

static bool check_size(const struct decision *decision, const struct topology *topology,
                       struct error *error)
{
    size_t directory = 0;
    for (uint32_t node = 0; node < decision->router_count; node++) {
        const struct policy *policy = &decision->policies[node];
        const struct policy_holder *holders = policy->directory.items;
        const struct policy_partitions *partitions = policy->partitions.items;
        if (!node || holders != policy[-1].directory.items) {
            directory = 0;
            for (size_t i = 0; i < policy->directory.count; i++)
                directory +=
                    strlen("{'router':65535,'objects':[]},") + written_size(&holders[i].objects);
        }
        size_t size = directory + written_size(&policy->placed);
        for (size_t i = 0; i < policy->partitions.count; i++)
            size += strlen("65535,") * (partitions[i].caches.count + partitions[i].own.count);
        if (size > POLICY_NAMES_LIMIT)
            return fail_input(
                error,
                "the policy of %.100s would take %s, and the limit is %s; lower `partitions`",
                topology->nodes[node].id, format_size(size).text,
                format_size(POLICY_NAMES_LIMIT).text);
    }
    return true;
}

/* All routers hash the same prefixes. */
static bool check_prefixes(const struct policy *policy, struct error *error)
{
    const struct policy_partitions *partitions = policy->partitions.items;
    bool seen[PACKET_SIZE_LIMIT + 1] = {0};
    unsigned sizes = 0;
    for (size_t i = 0; i < policy->partitions.count; i++) {
        sizes += !seen[partitions[i].prefix.size];
        seen[partitions[i].prefix.size] = true;
    }
    return sizes <= POLICY_PREFIX_SIZE_LIMIT ||
           fail_input(error,
                      "the origins' prefixes have %u different lengths, and hashing takes %d",
                      sizes, POLICY_PREFIX_SIZE_LIMIT);
}

bool decision_fits(const struct decision *decision, const struct topology *topology,
                   struct error *error)
{
    return check_prefixes(decision->policies, error) && check_size(decision, topology, error);
}
