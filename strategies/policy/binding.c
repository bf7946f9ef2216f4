#include "strategies/policy/binding.h"

#include <string.h>

#include "strategies/registry.h"

const struct field binding_fields[] = {
    ORIGIN_FIELD(struct binding),
    {"clients", FIELD_BOOL, offsetof(struct binding, clients),
     .help = "what is asked for on faces that are not peers"},
    {"faces", FIELD_LIST, offsetof(struct binding, faces), "what crosses these, either way",
     .most = BOUND_FACE_LIMIT, LIST_OF_TEXTS},
    {0},
};

bool binding_has_face(const struct binding *binding, const char *name)
{
    for (size_t i = 0; i < binding->faces.count; i++)
        if (!strcmp(((const char *const *)binding->faces.items)[i], name))
            return true;
    return false;
}

bool binding_choose(const struct binding *binding, struct strategy_choice *choice,
                    struct error *error)
{
    if (!binding_is_given(binding))
        return true;
    if (choice->preset < 0 && choice->admission < 0)
        while (!admission_policies[++choice->admission]->is_bound)
            continue;
    const struct admission_policy *policy =
        admission_policies[strategy_resolve(choice, STRATEGY_DEFAULT).admission];
    if (policy->is_bound)
        return true;
    error_set(error, ERROR_INPUT,
              "a binding needs the admission `bound`, not `%s`; leave out `strategy` and "
              "`admission`",
              policy->name);
    return node_blame(binding->origin, NULL, error);
}
