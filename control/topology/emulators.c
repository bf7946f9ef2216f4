/* The maps of NDN's two test beds, Mini-NDN and ndnSIM. Both declare nodes, then link them. */
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "common/text/csv.h"
#include "common/text/text.h"
#include "common/text/units.h"
#include "control/topology/formats.h"
#include "control/topology/link_values.h"

enum section { SECTION_NONE, SECTION_NODES, SECTION_LINKS, SECTION_OTHER };

struct dialect {
    enum section (*section_of)(const char *line); /* SECTION_NONE for a row that is no title */
    bool (*read_node)(struct draft *draft, struct csv_row *row, struct error *error);
    bool (*read_link)(struct draft *draft, struct csv_row *row, struct error *error);
    const char *first_title;
};

static bool read_sections(const struct dialect *dialect, struct draft *draft, char *text,
                          struct error *error)
{
    enum section section = SECTION_NONE;
    for (char *line; (line = format_next_line(draft, &text));) {
        struct csv_row row;
        bool read = true;
        if (dialect->section_of(line) != SECTION_NONE)
            section = dialect->section_of(line);
        else if (section == SECTION_NONE)
            read = fail_input(error, "expected '%s' first", dialect->first_title);
        else if (section != SECTION_OTHER)
            read =
                csv_split(line, ' ', &row, error) &&
                (!row.count || (section == SECTION_NODES ? dialect->read_node
                                                         : dialect->read_link)(draft, &row, error));
        if (!read)
            return draft_blame(draft, error);
    }
    return true;
}

static bool link_declared(struct draft *draft, struct topology_link *link, const char *a,
                          const char *b, struct error *error)
{
    return topology_find(draft->topology, a, &link->ends[0], error) &&
           topology_find(draft->topology, b, &link->ends[1], error) &&
           draft_link(draft, link, error);
}

static enum section minindn_section(const char *line)
{
    if (!strcasecmp(line, "[nodes]") || !strcasecmp(line, "[switches]"))
        return SECTION_NODES;
    if (!strcasecmp(line, "[links]"))
        return SECTION_LINKS;
    return *line == '[' ? SECTION_OTHER : SECTION_NONE;
}

/* NAME: _ key=value... */
static bool minindn_node(struct draft *draft, struct csv_row *row, struct error *error)
{
    struct topology_node *node = draft_declare(draft, strsep(&row->fields[0], ":"), error);
    for (size_t i = 1; node && i < row->count; i++) {
        char *value = row->fields[i], *key = strsep(&value, "=");
        if (!value || !text_same_key(key, "population"))
            continue;
        if (!parse_real(value, &node->population, error) || node->population < 0)
            return fail_input(error, "'%.100s' is not a population such as 250000", value);
    }
    return node;
}

/* NAME:NAME key=value..., with Mininet's units: Mb/s and per cent. */
static bool minindn_link(struct draft *draft, struct csv_row *row, struct error *error)
{
    static const char *const units[LINK_PROPERTY_COUNT] = {"", "Mbps", "%", ""};
    char *b = row->fields[0], *a = strsep(&b, ":");
    if (!b)
        return fail_input(error, "expected a link such as 'a:b delay=10ms'");
    struct topology_link link = BLANK_LINK;
    for (size_t i = 1; i < row->count; i++) {
        char *value = row->fields[i], *key = strsep(&value, "="), text[128];
        if (!value)
            return fail_input(error, "'%.100s' is not a setting such as delay=10ms", key);
        enum link_property property = link_property_named(key);
        if (property == LINK_PROPERTY_COUNT)
            continue;
        bool bare = !value[strspn(value, "0123456789.")];
        snprintf(text, sizeof text, "%s%s", value, bare ? units[property] : "");
        if (!link_set(&link, property, text, error))
            return false;
    }
    return link_declared(draft, &link, a, b, error);
}

static enum section ndnsim_section(const char *line)
{
    return !strcasecmp(line, "router") ? SECTION_NODES
           : !strcasecmp(line, "link") ? SECTION_LINKS
                                       : SECTION_NONE;
}

/* NAME CITY Y X. The position is for drawing only. */
static bool ndnsim_node(struct draft *draft, struct csv_row *row, struct error *error)
{
    bool has_city = row->count > 1 && strcmp(row->fields[1], "NA") != 0;
    return draft_declare(draft, row->fields[0], error) &&
           draft_label(draft, draft->topology->node_count - 1, has_city ? row->fields[1] : "",
                       error);
}

/* NAME NAME BANDWIDTH METRIC DELAY QUEUE */
static bool ndnsim_link(struct draft *draft, struct csv_row *row, struct error *error)
{
    static const enum link_property columns[] = {LINK_BANDWIDTH, LINK_PROPERTY_COUNT, LINK_DELAY,
                                                 LINK_QUEUE};
    if (row->count < 2)
        return fail_input(error, "expected NODE NODE [BANDWIDTH [METRIC [DELAY [QUEUE]]]]");
    struct topology_link link = BLANK_LINK;
    for (size_t i = 0; i < COUNT_OF(columns) && i + 2 < row->count; i++)
        if (columns[i] != LINK_PROPERTY_COUNT &&
            !link_set(&link, columns[i], row->fields[i + 2], error))
            return false;
    return link_declared(draft, &link, row->fields[0], row->fields[1], error);
}

static bool is_nodes_title(const char *line)
{
    return strncasecmp(line, "[nodes]", strlen("[nodes]")) == 0;
}

static bool is_router_title(const char *line)
{
    if (strncasecmp(line, "router", strlen("router")) != 0)
        return false;
    line += strlen("router");
    line += strspn(line, " \t");
    return !*line || *line == '\n';
}

static bool is_minindn(const char *text)
{
    return format_has_line(text, is_nodes_title);
}

static bool is_ndnsim(const char *text)
{
    return format_has_line(text, is_router_title);
}

static bool read_minindn(struct draft *draft, char *text, struct error *error)
{
    static const struct dialect dialect = {minindn_section, minindn_node, minindn_link, "[nodes]"};
    return read_sections(&dialect, draft, text, error);
}

static bool read_ndnsim(struct draft *draft, char *text, struct error *error)
{
    static const struct dialect dialect = {ndnsim_section, ndnsim_node, ndnsim_link, "router"};
    return read_sections(&dialect, draft, text, error);
}

const struct topology_format minindn_format = {"mini-ndn", is_minindn, read_minindn};
const struct topology_format ndnsim_format = {"ndnsim", is_ndnsim, read_ndnsim};
