/* NFD's `authorizations` and `rib`: who may manage the forwarder, and who may register routes. */
#include <string.h>

#include "tools/import/sections.h"
#include "tools/import/validator.h"

enum { NFD_PROPAGATE_COST = 15, NFD_REFRESH_SECONDS = 25 };

static const char *const modules[] = {"faces", "fib", "cs", "strategy-choice", NULL};
enum { MODULE_FACES = 1, ALL_MODULES = (1 << (COUNT_OF(modules) - 1)) - 1 };

/* Adds a bit to *open for each module that anyone may command. */
static bool take_authorize(struct importer *importer, const struct info_node *authorize,
                           unsigned *open)
{
    take_key(importer, authorize);
    const struct info_node *certfile = take_first(importer, authorize, "certfile");
    const struct info_node *privileges = take_first(importer, authorize, "privileges");
    if (!certfile || !privileges)
        return refuse_setting(importer, authorize, "it needs both certfile and privileges");
    if (!check_keys(importer, privileges, modules))
        return false;
    if (strcmp(take_text(importer, certfile, NULL), "any") != 0) {
        add_note(importer, authorize, NOTE_OMITTED,
                 "Cairn checks no signatures on local commands; let the holder of %.200s use "
                 "`cairn` instead, through `management.group`",
                 certfile->value);
        return true;
    }
    INFO_EACH (privilege, privileges) {
        take_key(importer, privilege);
        for (unsigned i = 0; modules[i]; i++)
            *open |= (unsigned)(strcmp(privilege->key, modules[i]) == 0) << i;
    }
    return true;
}

static bool take_authorizations(struct importer *importer, const struct info_node *section,
                                unsigned *open)
{
    if (!section->first)
        return refuse_setting(importer, section, "it needs an authorize section");
    if (!check_keys(importer, section, WORDS("authorize")))
        return false;
    INFO_EACH (authorize, section)
        if (!take_authorize(importer, authorize, open))
            return false;
    return true;
}

/* Cairn has three levels, and gets the highest at which NFD would have taken unsigned commands. */
static bool import_management(struct importer *importer, const struct info_node *rib, bool *is_on)
{
    const struct info_node *root = importer->root;
    const struct info_node *authorizations = take_last(importer, root, "authorizations");
    const struct info_node *security = take_last(importer, rib, "localhost_security");
    unsigned open = 0;
    bool anyone_registers = false;
    if (authorizations && !take_authorizations(importer, authorizations, &open))
        return false;
    if (security && !validator_take_local(importer, security, &anyone_registers))
        return false;

    const char *level = "full";
    if (!anyone_registers) {
        level = "off";
        add_note(importer, security ? security : root, NOTE_CHANGED,
                 "rib.localhost_security does not let every application register routes, and Cairn "
                 "checks no signatures on local commands, so `management.nfd` is off; `own-routes` "
                 "lets all applications register");
    } else if (open != ALL_MODULES) {
        level = "own-routes";
        const struct info_node *place = authorizations ? authorizations : root;
        add_note(importer, place, NOTE_CHANGED,
                 "the authorizations do not give everyone all four privileges, so `management.nfd` "
                 "is own-routes: applications may change only their own face and routes");
        if (!(open & MODULE_FACES))
            add_note(importer, place, NOTE_MORE_OPEN,
                     "an application may change the settings of its own face without the "
                     "privilege 'faces'");
    }
    put_key(importer, "management", "nfd", json_string(level));
    *is_on = anyone_registers;
    return true;
}

/* Cairn refuses the cost and the interval without a prefix to use them for. */
static bool import_propagation(struct importer *importer, const struct info_node *section)
{
    uint64_t cost = NFD_PROPAGATE_COST, seconds = NFD_REFRESH_SECONDS;
    if (!take_number(importer, take_first(importer, section, "cost"), 0, UINT64_MAX, &cost) ||
        !take_number(importer, take_first(importer, section, "refresh_interval"), 0, UINT64_MAX,
                     &seconds))
        return false;
    add_note(importer, section, NOTE_OMITTED,
             "it needs your identity, which NFD keeps in its keychain; under `registration` add "
             "`propagate: [{prefix: NAME, key: FILE, certificate: FILE}]`, `propagate_cost: %lu` "
             "and `propagate_refresh: %lus`",
             cost, seconds);
    INFO_EACH (node, section)
        if (strcmp(node->key, "cost") != 0 && strcmp(node->key, "refresh_interval") != 0)
            add_note(importer, node, NOTE_OMITTED, "Cairn has no such setting for propagation");
    return true;
}

static bool uses_self_learning(const struct importer *importer)
{
    size_t index;
    json_t *row;
    json_array_foreach (json_object_get(importer->config, "prefixes"), index, row)
        if (strcmp(json_string_value(json_object_get(row, "forwarding")), "self-learning") == 0)
            return true;
    return false;
}

/* Where no anchor is given, NFD believes no announcement, and Cairn all. */
static bool import_announcements(struct importer *importer, const struct info_node *rib)
{
    const struct info_node *section = take_last(importer, rib, "prefix_announcement_validation");
    if (section && !validator_import(importer, section, "data", "announcements"))
        return false;
    if (!count_items(importer, "registration", "announcements") && uses_self_learning(importer))
        add_note(importer, section ? section : importer->root, NOTE_MORE_OPEN,
                 "without rows in `registration.announcements`, self-learning believes any "
                 "neighbour's announcements");
    return true;
}

#define NEEDS_MANAGEMENT "it has no effect while `management.nfd` is off"

static bool import_registration(struct importer *importer, const struct info_node *rib,
                                bool takes_commands)
{
    const struct info_node *localhop = take_last(importer, rib, "localhop_security");
    const struct info_node *readvertise = take_last(importer, rib, "readvertise_nlsr");
    const struct info_node *propagation = take_first(importer, rib, "auto_prefix_propagate");
    if (localhop && propagation)
        return refuse_setting(importer, propagation,
                              "NFD refuses it together with localhop_security; remove one");
    bool nlsr = false;
    if (!take_yes_no(importer, readvertise, &nlsr))
        return false;
    if (nlsr && !takes_commands)
        add_note(importer, readvertise, NOTE_OMITTED, NEEDS_MANAGEMENT);
    else if (nlsr)
        put_key(importer, "registration", "nlsr", json_true());
    if (localhop && !takes_commands)
        add_note(importer, localhop, NOTE_OMITTED, NEEDS_MANAGEMENT);
    else if (localhop && !validator_import(importer, localhop, "interest", "accept"))
        return false;
    return !propagation || import_propagation(importer, propagation);
}

bool import_access(struct importer *importer)
{
    const struct info_node *rib = take_last(importer, importer->root, "rib");
    bool takes_commands;
    return check_keys(importer, rib,
                      WORDS("localhost_security", "localhop_security",
                            "prefix_announcement_validation", "auto_prefix_propagate",
                            "readvertise_nlsr")) &&
           import_management(importer, rib, &takes_commands) &&
           import_registration(importer, rib, takes_commands) &&
           import_announcements(importer, rib);
}
