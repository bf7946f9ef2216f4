#include "control/topology/formats.h"

#include <ctype.h>
#include <string.h>

#include "common/text/text.h"

static void cut_comment(char *line)
{
    bool quoted = false;
    const char *first = line + strspn(line, " \t");
    for (char *at = line; *at; at++) {
        quoted ^= *at == '"';
        /* A name may hold '#', so within a line a comment needs a blank on both sides. */
        if (*at == '#' && !quoted &&
            (at == first ||
             (isblank((unsigned char)at[-1]) && (!at[1] || isblank((unsigned char)at[1]))))) {
            *at = '\0';
            return;
        }
    }
}

char *format_next_line(struct draft *draft, char **text)
{
    for (char *line; (line = strsep(text, "\n"));) {
        draft->line++;
        cut_comment(line);
        if (line[strspn(line, " \t,;|\"")])
            return text_trim(line);
    }
    return NULL;
}

/* Not regexec, whose time grows with the square of a run of blanks. */
bool format_has_line(const char *text, bool (*matches)(const char *line))
{
    for (; *text; text = strchrnul(text, '\n')) {
        text += strspn(text, " \t\n");
        if (matches(text))
            return true;
    }
    return false;
}
