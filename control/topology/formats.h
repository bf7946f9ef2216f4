/* The readers of topology files, and what they share. Private to this folder. */
#pragma once

#include "control/topology/draft.h"

struct topology_format {
    const char *name;
    bool (*recognises)(const char *text); /* NULL takes anything */
    /* May change the text. Errors name the file and, where they can, the line. */
    bool (*read)(struct draft *draft, char *text, struct error *error);
};

extern const struct topology_format graphml_format, gml_format, minindn_format, ndnsim_format,
    cch_format, edge_list_format;

/* Makes the map that the topology's source describes. */
bool generate(struct draft *draft, struct error *error);

/* Cuts the next line that is not blank or a '#' comment off *text, less any comment at its end,
 * and counts the lines passed. NULL after the last. */
char *format_next_line(struct draft *draft, char **text);

/* Whether any line matches. Each is given from its first word on, with the rest of the text. */
bool format_has_line(const char *text, bool (*matches)(const char *line));
