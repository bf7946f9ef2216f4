#include "control/topology/formats.h"

#include <ctype.h>
#include <regex.h>
#include <string.h>

#include "common/text.h"

static void cut_comment(char *line)
{
    bool quoted = false;
    for (char *at = line; *at; at++) {
        quoted ^= *at == '"';
        /* A name may hold '#', so within a line a comment needs a blank on both sides. */
        if (*at == '#' && !quoted &&
            (at == line + strspn(line, " \t") ||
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

bool format_has_line(const char *text, const char *pattern)
{
    regex_t expression;
    if (regcomp(&expression, pattern, REG_EXTENDED | REG_ICASE | REG_NEWLINE | REG_NOSUB) != 0)
        return false;
    bool found = regexec(&expression, text, 0, NULL, 0) == 0;
    regfree(&expression);
    return found;
}
