#include "common/text/sheet_lines.h"

#include <ctype.h>
#include <string.h>

/* Without a blank after its '#', a line may be an id, or a row that starts with a spreadsheet's
 * "#N/A"; skipping those would shift the result. */
static bool is_skipped(const char *line, size_t number)
{
    line += strspn(line, " \t");
    size_t marks = strspn(line, "#");
    return (marks && (!line[marks] || isblank((unsigned char)line[marks]))) ||
           (number == 1 && !strncmp(line, "sep=", 4)) || !line[strspn(line, " \t,;|\"")];
}

static bool read_line(struct sheet_lines *lines, char **line, struct error *error)
{
    while (text_file_next(lines->file, line, error)) {
        lines->number = text_file_line_number(lines->file);
        if (!*line || !is_skipped(*line, lines->number))
            return true;
    }
    return false;
}

bool sheet_lines_open(struct sheet_lines *lines, const char *path, struct error *error)
{
    *lines = (struct sheet_lines){0};
    if (!(lines->path = allocated(arena_copy_text(&lines->arena, path), error)) ||
        !(lines->file = text_file_open(path, error)))
        return false;
    text_file_limit_lines(lines->file, SHEET_LINE_LIMIT);
    for (char *line; lines->early_count < SHEET_EARLY_LINES;) {
        if (!read_line(lines, &line, error))
            return false;
        if (!line)
            break;
        if (!(line = arena_copy_text(&lines->arena, line)))
            return fail_memory(error);
        lines->early[lines->early_count++] = (struct early_line){line, lines->number};
    }
    return true;
}

void sheet_lines_close(struct sheet_lines *lines)
{
    text_file_close(lines->file);
    arena_free(&lines->arena);
}

char *sheet_lines_peek(struct sheet_lines *lines, size_t index)
{
    lines->number = lines->early[index].number;
    return arena_copy_text(&lines->arena, lines->early[index].text);
}

bool sheet_lines_next(struct sheet_lines *lines, char **line, struct error *error)
{
    *line = NULL;
    if (lines->next == lines->early_count)
        return lines->early_count < SHEET_EARLY_LINES || read_line(lines, line, error);
    lines->number = lines->early[lines->next].number;
    *line = lines->early[lines->next++].text;
    return true;
}
