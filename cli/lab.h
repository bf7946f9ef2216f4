/* What the `cairn lab` commands share. */
#pragma once

#include "cli/command.h"
#include "tools/lab/design.h"

struct lab_options {
    const char *name, *node, *hosts, *output;
    struct list words; /* texts */
    uint64_t workers;
    bool direct, as_is, json;
};

#define LAB_AT(member) offsetof(struct lab_options, member)
#define LAB_NAME_FLAG                                                          \
    {                                                                          \
        "name", FIELD_TEXT, LAB_AT(name), "tells one lab from another", "lab", \
            .value_name = "NAME"                                               \
    }

/* Prints what `cairn lab status` does. */
bool lab_show(struct invocation *call, const struct lab *lab, bool json);
