/* strategy-choice/set, unset and list. */
#include "dataplane/mgmt/nfd/verbs.h"

static const char strategy_root[] = "\010\011localhost\010\003nfd\010\010strategy";

static uint8_t *write_text(uint8_t *out, const char *text)
{
    return tlv_write(out, COMPONENT_GENERIC, text, strlen(text));
}

/* Without its version. */
static struct name strategy_name(uint8_t room[STRATEGY_NAME_ROOM], size_t row)
{
    uint8_t *end = mempcpy(room, strategy_root, sizeof strategy_root - 1);
    end = write_text(end, forwarding_strategies[row]->name);
    return (struct name){room, (size_t)(end - room)};
}

static struct name instance_name(uint8_t room[STRATEGY_NAME_ROOM], size_t row,
                                 const struct parameter_values *parameters)
{
    const struct forwarding_strategy *strategy = forwarding_strategies[row];
    uint8_t *end = room + strategy_name(room, row).size;
    end = tlv_write(end, COMPONENT_VERSION, &strategy->version, sizeof strategy->version);
    for (unsigned place = 0; place < STRATEGY_PARAMETER_LIMIT; place++)
        if (parameter_is_given(parameters, place))
            end = write_text(end,
                             parameter_format(strategy->parameters, parameters, place, '~').text);
    return (struct name){room, (size_t)(end - room)};
}

/* The row of the strategy that a name asks for, or -1. As in NFD, a version asks for that one or a
 * later. *rest is what follows the version. */
static int find_strategy(struct name wanted, struct cursor *rest)
{
    for (int row = 0; forwarding_strategies[row]; row++) {
        uint8_t room[STRATEGY_NAME_ROOM];
        struct name name = strategy_name(room, (size_t)row);
        if (!name_starts_with(wanted, name))
            continue;
        *rest = cursor_over(wanted.bytes + name.size, wanted.size - name.size);
        struct tlv component;
        uint64_t version;
        if (!cursor_read(rest, &component))
            return row;
        bool known = component.type == COMPONENT_VERSION && tlv_integer(component, &version) &&
                     version <= forwarding_strategies[row]->version;
        return known ? row : -1;
    }
    return -1;
}

static bool read_parameters(const struct forwarding_strategy *strategy, struct cursor components,
                            struct parameter_values *values, struct error *error)
{
    for (struct tlv component; cursor_read(&components, &component);) {
        char text[sizeof(struct parameter_text)] = "";
        size_t size = cursor_left(component.value);
        if (size >= sizeof text || memchr(component.value.at, 0, size))
            return fail_input(error, "a parameter is a short text, such as NAME~NUMBER");
        memcpy(text, component.value.at, size);
        if (!parameters_parse(strategy->name, strategy->parameters, text, '~', values, error))
            return false;
    }
    return true;
}

static enum nfd_status choose(struct call *call, uint8_t forwarding,
                              const struct parameter_values *parameters)
{
    if (!router_set_forwarding(call->router, call->given.bytes[PARAMETER_NAME], forwarding,
                               parameters, call->request->interest.face, &call->error))
        return STATUS_FAILED;
    call->result = call->given;
    return STATUS_OK;
}

enum nfd_status nfd_strategy_set(struct call *call)
{
    struct cursor rest;
    struct parameter_values parameters = {0};
    struct error error;
    int row = find_strategy(call->given.bytes[PARAMETER_STRATEGY], &rest);
    if (row < 0)
        return refuse(call, STATUS_NOT_FOUND,
                      "Strategy not registered; `cairn policy set --help` lists those there are");
    if (!read_parameters(forwarding_strategies[row], rest, &parameters, &error))
        return refuse(call, STATUS_CONFLICT, "%s", error.text);
    if (name_depth(call->given.bytes[PARAMETER_NAME]) > RIB_DEPTH_LIMIT)
        return refuse(call, STATUS_TOO_LONG, "Prefix has too many components (limit is %d)",
                      RIB_DEPTH_LIMIT);
    enum nfd_status status = choose(call, (uint8_t)row, &parameters);
    if (status == STATUS_OK)
        call->result.bytes[PARAMETER_STRATEGY] =
            instance_name(call->strategy, (size_t)row, &parameters);
    return status;
}

enum nfd_status nfd_strategy_unset(struct call *call)
{
    if (!call->given.bytes[PARAMETER_NAME].size)
        return refuse(call, STATUS_MALFORMED, "Name must not be ndn:/");
    return choose(call, INHERITED, &no_parameters);
}

static void add_choice(struct call *call, struct name prefix)
{
    uint8_t room[STRATEGY_NAME_ROOM], entry[PACKET_SIZE_LIMIT + 100 + STRATEGY_NAME_ROOM];
    struct strategy_in_force found = router_strategy_for(call->router, prefix);
    struct name name = instance_name(room, found.strategy.forwarding, found.parameters);
    uint8_t *at = tlv_write(entry, TLV_NAME, prefix.bytes, prefix.size);
    at = nfd_wrap(NFD_STRATEGY, at, tlv_write(at, TLV_NAME, name.bytes, name.size));
    dataset_add(call, entry, nfd_wrap(NFD_ENTRY, entry, at));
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
        if (row && !prefix_choice_of(row).by_application)
            add_choice(call, name_row_name(row));
        if (row)
            continue;
        struct name root = {(const uint8_t *)"", 0};
        if (!name_table_find(table, root))
            add_choice(call, root);
        listing->table_done = true;
        listing->cursor = 0;
    }
    while (dataset_goes_on(call)) {
        const struct app_strategy *choice =
            app_strategies_after(router_app_strategies(call->router), listing->cursor);
        if (!choice)
            return STATUS_OK;
        add_choice(call, choice->prefix);
        listing->cursor = choice->serial;
    }
    return STATUS_AGAIN;
}
