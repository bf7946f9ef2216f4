/* Rocketfuel's router maps (.cch):
 *   UID @PLACE [+] [bb] (NEIGHBOURS) [&EXTERNAL] -> <UID>... {-EXTERNAL_UID}... =NAME rRADIUS
 * Rows that start with '-' are routers of other networks, and are left out. */
#include <string.h>

#include "control/topology/formats.h"

#define DIGITS "0123456789"

static bool is_router_row(const char *line)
{
    size_t digits = strspn(line, DIGITS), blanks = strspn(line + digits, " \t");
    if (!digits || !blanks || line[digits + blanks] != '@')
        return false;
    return memmem(line, strcspn(line, "\n"), "->", strlen("->"));
}

static bool recognises(const char *text)
{
    return format_has_line(text, is_router_row);
}

static bool read_neighbours(struct draft *draft, uint32_t node, char *rest, struct error *error)
{
    for (char *word; (word = strsep(&rest, " \t")) && *word != '=';) {
        if (!*word || *word == '{')
            continue;
        size_t digits = strspn(word + 1, DIGITS);
        if (*word != '<' || !digits || strcmp(word + 1 + digits, ">") != 0)
            return fail_input(error, "'%.100s' is not a neighbour such as <42>", word);
        word[1 + digits] = '\0';
        struct topology_link link = BLANK_LINK;
        link.ends[0] = node;
        if (!draft_node(draft, word + 1, &link.ends[1], error) || !draft_link(draft, &link, error))
            return false;
    }
    return true;
}

static bool read_router(struct draft *draft, char *line, struct error *error)
{
    char *arrow = strstr(line, "->"), *place = strchr(line, '@');
    size_t digits = strspn(line, DIGITS);
    if (!arrow || !place || place > arrow || !digits || !strchr(" \t", line[digits]))
        return fail_input(error, "expected a Rocketfuel row: UID @PLACE ... -> <UID> ... =NAME");
    *arrow = line[digits] = place[strcspn(place, " \t")] = '\0';
    for (char *plus = place; (plus = strchr(plus, '+'));)
        *plus = ' ';
    uint32_t node;
    return draft_node(draft, line, &node, error) && draft_label(draft, node, place + 1, error) &&
           read_neighbours(draft, node, arrow + 2, error);
}

static bool read_cch(struct draft *draft, char *text, struct error *error)
{
    draft->lists_twice = true;
    for (char *line; (line = format_next_line(draft, &text));)
        if (*line != '-' && !read_router(draft, line, error))
            return draft_blame(draft, error);
    return true;
}

const struct topology_format cch_format = {"rocketfuel-cch", recognises, read_cch};
