#include "tools/import/info.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "common/text/text_file.h"
#include "common/text/units.h"

#define BLANKS " \t\v\f"

/* What all the files of one configuration share. */
struct tree {
    struct arena *arena;
    size_t size;
    uint32_t settings, depth, includes;
};

struct reader {
    struct tree *tree;
    const char *path;
    uint32_t line;
    char *at;
    struct info_node *top;     /* the section that this file adds to */
    struct info_node *section; /* the innermost open one */
    struct info_node *last;    /* the setting that an opening brace would belong to */
    enum { WANTS_KEY, WANTS_VALUE, WANTS_CONTINUATION } state;
    FILE *pieces; /* collects a value that is continued over lines, in `joined` */
    char *joined;
    size_t joined_size;
};

static bool read_file(struct tree *tree, const char *path, struct info_node *section,
                      struct error *error);

/* Skips blanks, and returns whether anything but a comment follows. */
static bool has_more(struct reader *reader)
{
    reader->at += strspn(reader->at, BLANKS);
    return *reader->at && *reader->at != ';';
}

static const char *unescape(struct reader *reader, const char *start, size_t size,
                            struct error *error)
{
    static const char letters[] = "abfnrtv\"'\\", meanings[] = "\a\b\f\n\r\t\v\"'\\";
    char *text = allocated(arena_copy(reader->tree->arena, start, size), error);
    if (!text)
        return NULL;
    char *out = text;
    for (const char *in = text; *in; in++) {
        if (*in != '\\') {
            *out++ = *in;
            continue;
        }
        in++;
        const char *letter = *in ? strchr(letters, *in) : NULL;
        if (!letter) {
            error_set(error, ERROR_INPUT,
                      "a backslash needs one of %s after it; write \\\\ for the sign itself",
                      letters);
            return NULL;
        }
        *out++ = meanings[letter - letters];
    }
    *out = '\0';
    return text;
}

/* Reads a word, or a string in quotes. As in Boost, a brace does not end a word. */
static const char *read_text(struct reader *reader, struct error *error)
{
    char *start = reader->at;
    if (*start != '"') {
        reader->at += strcspn(start, BLANKS ";");
        return unescape(reader, start, (size_t)(reader->at - start), error);
    }
    char *end = ++start;
    while (*end && *end != '"')
        end += *end == '\\' && end[1] ? 2 : 1;
    if (!*end) {
        error_set(error, ERROR_INPUT,
                  "the string has no closing quote; to continue one, close it and add a backslash");
        return NULL;
    }
    reader->at = end + 1;
    return unescape(reader, start, (size_t)(end - start), error);
}

static bool read_key(struct reader *reader, struct error *error)
{
    struct tree *tree = reader->tree;
    if (++tree->settings > INFO_SETTING_LIMIT)
        return fail_input(error, "there are more than %s settings",
                          format_count(INFO_SETTING_LIMIT).text);
    bool quoted = *reader->at == '"';
    const char *key = read_text(reader, error);
    if (key && quoted && has_more(reader) && *reader->at == '\\')
        return fail_input(error, "a backslash can continue a value, but not a key");
    struct info_node *node = key ? allocated(arena_alloc(tree->arena, sizeof *node), error) : NULL;
    if (!node)
        return false;
    struct info_node *section = reader->section;
    *node = (struct info_node){.key = key,
                               .value = "",
                               .file = reader->path,
                               .line = reader->line,
                               .number = tree->settings,
                               .parent = section};
    *(section->last ? &section->last->next : &section->first) = node;
    section->last = node;
    reader->last = node;
    reader->state = WANTS_VALUE;
    return true;
}

/* Adds a piece to a continued value, and after the last piece gives the value to its setting. */
static bool join_piece(struct reader *reader, const char *piece, struct error *error)
{
    if (!reader->pieces)
        reader->pieces = open_memstream(&reader->joined, &reader->joined_size);
    if (!reader->pieces || fputs(piece, reader->pieces) == EOF || fflush(reader->pieces) != 0)
        return fail_memory(error);
    if (reader->state == WANTS_CONTINUATION)
        return true;
    reader->last->value = arena_copy(reader->tree->arena, reader->joined, reader->joined_size);
    rewind(reader->pieces);
    return reader->last->value || fail_memory(error);
}

static bool read_value(struct reader *reader, struct error *error)
{
    bool quoted = *reader->at == '"', continued = reader->state == WANTS_CONTINUATION;
    if (continued && !quoted)
        return fail_input(error, "the line above ends in a backslash, so this one must start with "
                                 "a string in quotes");
    const char *text = read_text(reader, error);
    if (!text)
        return false;
    reader->state = WANTS_KEY;
    if (quoted && has_more(reader) && *reader->at == '\\') {
        reader->at++;
        if (has_more(reader))
            return fail_input(error, "a backslash that continues a string must end its line");
        reader->state = WANTS_CONTINUATION;
    }
    if (continued || reader->state == WANTS_CONTINUATION)
        return join_piece(reader, text, error);
    reader->last->value = text;
    return true;
}

static bool read_brace(struct reader *reader, struct error *error)
{
    if (*reader->at == '}') {
        if (reader->section == reader->top)
            return fail_input(error, "this } closes no section; remove it, or put a blank before "
                                     "the { that it belongs to");
        reader->section = reader->section->parent;
        reader->tree->depth--;
    } else {
        if (!reader->last)
            return fail_input(error, "this { needs a section's name before it");
        if (++reader->tree->depth > INFO_DEPTH_LIMIT)
            return fail_input(error, "sections are nested more than %d deep", INFO_DEPTH_LIMIT);
        reader->section = reader->last;
    }
    reader->at++;
    reader->last = NULL;
    reader->state = WANTS_KEY;
    return true;
}

/* A pipe or a device could keep the reader waiting for ever. */
static bool check_included(const char *path, struct error *error)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return fail_input(error, "cannot include %.200s: %s%s", path, strerror(errno),
                          *path == '/' ? "" : "; as in NFD, it is sought in the current folder");
    return (S_ISREG(status.st_mode) && strcmp(path, "-") != 0) ||
           fail_input(error, "cannot include %.200s: it is not a plain file", path);
}

/* Reads a line that starts with #, and sets *path to the file that it includes. */
static bool read_directive(struct reader *reader, const char **path, struct error *error)
{
    static const char word[] = "include";
    reader->at++;
    if (!has_more(reader) || strncmp(reader->at, word, strlen(word)) != 0)
        return fail_input(error, "only #include may start with #; a comment starts with ;");
    reader->at += strlen(word);
    if (!has_more(reader) || *reader->at != '"')
        return fail_input(error, "write the path in quotes, as in #include \"faces.conf\"");
    *path = read_text(reader, error);
    if (!*path)
        return false;
    if (has_more(reader))
        return fail_input(error, "nothing may follow the path of an #include");
    if (++reader->tree->includes > INFO_INCLUDE_LIMIT)
        return fail_input(error,
                          "there are more than %d #include lines; does a file include "
                          "itself?",
                          INFO_INCLUDE_LIMIT);
    return check_included(*path, error);
}

static bool read_settings(struct reader *reader, struct error *error)
{
    while (has_more(reader)) {
        bool brace = strchr("{}", *reader->at) && reader->state != WANTS_CONTINUATION;
        if (brace && !read_brace(reader, error))
            return false;
        if (!brace && !(reader->state == WANTS_KEY ? read_key : read_value)(reader, error))
            return false;
    }
    if (reader->state == WANTS_VALUE)
        reader->state = WANTS_KEY;
    return true;
}

static bool read_line(struct reader *reader, struct error *error)
{
    struct tree *tree = reader->tree;
    const char *included = NULL;
    tree->size += strlen(reader->at) + 1;
    if (tree->size > INFO_SIZE_LIMIT)
        return fail_input(error, "%s:%u: the configuration is larger than %s", reader->path,
                          reader->line, format_size(INFO_SIZE_LIMIT).text);
    bool is_directive = has_more(reader) && *reader->at == '#';
    if (!(is_directive ? read_directive(reader, &included, error) : read_settings(reader, error)))
        return fail_within(error, "%s:%u", reader->path, reader->line);
    return !included || read_file(tree, included, reader->section, error);
}

static bool read_lines(struct reader *reader, struct text_file *file, struct error *error)
{
    for (;;) {
        if (!text_file_next(file, &reader->at, error))
            return false;
        if (!reader->at)
            break;
        reader->line++;
        if (!read_line(reader, error))
            return false;
    }
    if (reader->state == WANTS_CONTINUATION)
        return fail_input(error, "%s:%u: the file ends within a continued string", reader->path,
                          reader->line);
    return reader->section == reader->top ||
           fail_input(error,
                      "%s:%u: section '%.100s' has no closing }; a } needs a blank before it",
                      reader->path, reader->section->line, reader->section->key);
}

static bool read_file(struct tree *tree, const char *path, struct info_node *section,
                      struct error *error)
{
    struct text_file *file = text_file_open(path, error);
    if (!file)
        return false;
    text_file_limit_lines(file, INFO_SIZE_LIMIT);
    text_file_take_windows_1252(file);
    struct reader reader = {.tree = tree, .path = path, .top = section, .section = section};
    bool read = read_lines(&reader, file, error);
    if (reader.pieces)
        fclose(reader.pieces);
    free(reader.joined);
    text_file_close(file);
    return read;
}

const struct info_node *info_read(const char *path, struct arena *arena, struct error *error)
{
    struct info_node *root = allocated(arena_alloc(arena, sizeof *root), error);
    const char *name = root ? allocated(arena_copy_text(arena, path), error) : NULL;
    if (!name)
        return NULL;
    *root = (struct info_node){.key = "", .value = "", .file = name};
    return read_file(&(struct tree){.arena = arena}, name, root, error) ? root : NULL;
}
