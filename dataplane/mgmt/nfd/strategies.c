/* strategy-choice/set, unset and list. */
#include "dataplane/mgmt/nfd/verbs.h"

#define STRATEGY_NAME(component) \
    "\010\011localhost\010\003nfd\010\010strategy" component "\066\001\005"

enum { VERSION_SIZE = 3 };

/* With the versions of NFD 24.07, by enum forwarding. */
static const char *const strategy_names[] = {
    [FORWARD_BEST_ROUTE] = STRATEGY_NAME("\010\012best-route"),
    [FORWARD_MULTICAST] = STRATEGY_NAME("\010\011multicast"),
};

static struct name strategy_name(size_t forwarding)
{
    const char *name = strategy_names[forwarding];
    return (struct name){(const uint8_t *)name, strlen(name)};
}

static enum nfd_status choose(struct call *call, int forwarding)
{
    struct name prefix = call->given.bytes[PARAMETER_NAME];
    if (forwarding >= 0 && name_depth(prefix) > RIB_DEPTH_LIMIT)
        return refuse(call, STATUS_TOO_LONG, "Prefix has too many components (limit is %d)",
                      RIB_DEPTH_LIMIT);
    if (!router_set_forwarding(call->router, prefix, forwarding, call->request->interest.face,
                               &call->error))
        return STATUS_FAILED;
    call->result = call->given;
    if (forwarding >= 0)
        call->result.bytes[PARAMETER_STRATEGY] = strategy_name((size_t)forwarding);
    return STATUS_OK;
}

/* As in NFD, a version asks for that one or a later. */
enum nfd_status nfd_strategy_set(struct call *call)
{
    struct name wanted = call->given.bytes[PARAMETER_STRATEGY];
    for (size_t row = 0; row < COUNT_OF(strategy_names); row++) {
        struct name name = strategy_name(row);
        name.size -= VERSION_SIZE;
        if (!name_starts_with(wanted, name))
            continue;
        struct cursor rest = cursor_over(wanted.bytes + name.size, wanted.size - name.size);
        struct tlv component;
        uint64_t version = 0;
        if (cursor_read(&rest, &component) &&
            (component.type != COMPONENT_VERSION || !tlv_integer(component, &version) ||
             version > name.bytes[name.size + VERSION_SIZE - 1]))
            break;
        return cursor_left(rest)
                   ? refuse(call, STATUS_CONFLICT,
                            "Cairn's strategies take no parameters; see `pit.suppression`")
                   : choose(call, (int)row);
    }
    return refuse(call, STATUS_NOT_FOUND,
                  "Strategy not registered: Cairn has best-route and multicast");
}

enum nfd_status nfd_strategy_unset(struct call *call)
{
    return call->given.bytes[PARAMETER_NAME].size
               ? choose(call, -1)
               : refuse(call, STATUS_MALFORMED, "Name must not be ndn:/");
}

static void add_choice(struct call *call, struct name prefix, struct prefix_strategy strategy)
{
    uint8_t entry[PACKET_SIZE_LIMIT + 100];
    struct name name = strategy_name(strategy.forwarding);
    uint8_t *at = tlv_write(entry, TLV_NAME, prefix.bytes, prefix.size);
    at = nfd_wrap(NFD_STRATEGY, at, tlv_write(at, TLV_NAME, name.bytes, name.size));
    dataset_add(call, entry, nfd_wrap(NFD_ENTRY, entry, at));
}

static void add_row(struct call *call, const struct name_row *row)
{
    add_choice(call, name_row_name(row), *(const struct prefix_strategy *)row->value);
}

/* The operator's choices come first, and then applications' by age. */
enum nfd_status nfd_strategy_list(struct call *call)
{
    const struct name_table *table = router_strategies(call->router);
    struct listing *listing = call->listing;
    while (!listing->table_done) {
        if (!dataset_goes_on(call))
            return STATUS_AGAIN;
        const struct name_row *row = dataset_next_row(call, table);
        if (row && !strategy_row_is_applications(row))
            add_row(call, row);
        if (row)
            continue;
        struct name root = {(const uint8_t *)"", 0};
        if (!name_table_find(table, root))
            add_choice(call, root, router_strategy(call->router));
        listing->table_done = true;
        listing->cursor = 0;
    }
    while (dataset_goes_on(call)) {
        const struct app_strategy *choice =
            app_strategies_after(router_app_strategies(call->router), listing->cursor);
        if (!choice)
            return STATUS_OK;
        add_row(call, name_table_find(table, choice->prefix));
        listing->cursor = choice->serial;
    }
    return STATUS_AGAIN;
}
