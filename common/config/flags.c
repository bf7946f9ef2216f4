#include "common/config/flags.h"

#include <ctype.h>
#include <string.h>

enum { HELP_COLUMN = 28, HELP_WIDTH = 100, FLAG_LIMIT = 128 };

static bool is_flag(const struct field *field)
{
    const struct field *value = field->type == FIELD_LIST ? field->item : field;
    return field->key && !field->positional && value->type != FIELD_SECTION;
}

struct label flags_typed_name(const struct field *field)
{
    struct label label;
    snprintf(label.text, sizeof label.text, "%s%s", field->positional ? "" : "--", field->key);
    for (char *at = label.text; *at; at++)
        *at = (char)(field->positional ? toupper((unsigned char)*at) : *at == '_' ? '-' : *at);
    return label;
}

static struct node *append(struct node *parent, enum node_kind kind, struct arena *arena)
{
    struct node **link = &parent->first;
    while (*link)
        link = &(*link)->next;
    if ((*link = arena_alloc(arena, sizeof **link)))
        (*link)->kind = kind;
    return *link;
}

static bool set_value(struct node *map, const struct field *field, const char *text,
                      struct arena *arena, struct error *error)
{
    struct label name = flags_typed_name(field);
    struct node *member = node_member(map, field->key);
    bool list = field->type == FIELD_LIST;
    if (member && !list)
        return fail_input(error, "%s is given twice", name.text);
    if (!member && (!(member = append(map, list ? NODE_LIST : NODE_TEXT, arena)) ||
                    !(member->key = arena_copy_text(arena, name.text))))
        return fail_memory(error);
    if (!list) {
        member->text = text;
        return true;
    }
    bool whole = field->item->type == FIELD_TEXT || field->item->type == FIELD_PATH;
    do {
        size_t size = strcspn(text, whole ? "" : ",");
        struct node *item = append(member, NODE_TEXT, arena);
        if (!item || !(item->text = arena_copy(arena, text, size)))
            return fail_memory(error);
        text += size;
    } while (*text++);
    return true;
}

static const struct field *find_flag(const struct field *fields, const char *word, bool *negated,
                                     struct error *error)
{
    struct label labels[FLAG_LIMIT];
    const char *names[FLAG_LIMIT + 1];
    size_t count = 0;
    for (const struct field *field = fields; !field_is_end(field) && count < FLAG_LIMIT; field++) {
        if (!is_flag(field))
            continue;
        *negated = field->type == FIELD_BOOL && strncmp(word, "--no-", 5) == 0 &&
                   text_same_key(word + 5, field->key);
        if (*negated || text_same_key(word, field->key) || (word[1] == field->letter && !word[2]))
            return field;
        labels[count] = flags_typed_name(field);
        names[count] = labels[count].text;
        count++;
    }
    names[count] = NULL;
    text_choose(word, "flag", text_array_at, names, error);
    return NULL;
}

/* Reads the flag at arguments[*at], and moves *at to its last word. */
static bool read_flag(const struct usage *usage, struct node *map, int count, char **arguments,
                      int *at, struct arena *arena, struct error *error)
{
    const char *word = arguments[*at], *equals = strchr(word, '=');
    if (equals && !(word = arena_copy(arena, word, (size_t)(equals - word))))
        return fail_memory(error);
    bool negated = false;
    const struct field *field = find_flag(usage->fields, word, &negated, error);
    if (!field)
        return false;
    if (equals && negated)
        return fail_input(error, "%s takes no value", word);
    if (equals)
        return set_value(map, field, equals + 1, arena, error);
    if (field->type == FIELD_BOOL)
        return set_value(map, field, negated ? "false" : "true", arena, error);
    if (++*at == count)
        return fail_input(error, "%s needs a value: %s", word, field->help);
    return set_value(map, field, arguments[*at], arena, error);
}

static bool read_positional(const struct usage *usage, struct node *map, const char *word,
                            struct arena *arena, struct error *error)
{
    for (const struct field *field = usage->fields; !field_is_end(field); field++)
        if (field->positional && (field->type == FIELD_LIST || !node_member(map, field->key)))
            return set_value(map, field, word, arena, error);
    return fail_input(error, "unexpected argument '%.100s'; see '%s --help'", word, usage->command);
}

struct node *flags_read(const struct usage *usage, int count, char **arguments, struct arena *arena,
                        struct error *error)
{
    struct node *map = allocated(arena_alloc(arena, sizeof *map), error);
    if (!map)
        return NULL;
    map->kind = NODE_MAP;
    bool flags_ended = false;
    for (int at = 0; at < count; at++) {
        const char *word = arguments[at];
        if (!flags_ended && strcmp(word, "--") == 0)
            flags_ended = true;
        else if (!flags_ended && word[0] == '-' && word[1]
                     ? !read_flag(usage, map, count, arguments, &at, arena, error)
                     : !read_positional(usage, map, word, arena, error))
            return NULL;
    }
    return map;
}

bool flags_merge(struct node *flags, struct node *file, struct error *error)
{
    if (file->kind == NODE_NULL)
        return true;
    if (file->kind != NODE_MAP)
        return fail_at(file, NULL, error, "expected keys with values");
    /* The file's members go in front, so that only true flags are searched for overrides. */
    struct node **link = &file->first;
    while (*link) {
        if (node_member(flags, (*link)->key))
            *link = (*link)->next;
        else
            link = &(*link)->next;
    }
    *link = flags->first;
    flags->first = file->first;
    return true;
}

bool flags_bind(const struct usage *usage, const struct node *flags, void *target,
                struct arena *arena, struct error *error)
{
    for (const struct field *field = usage->fields; !field_is_end(field); field++)
        if (field->required && !node_member(flags, field->key))
            return fail_input(error, "%s is missing: %s; see '%s --help'",
                              flags_typed_name(field).text, field->help, usage->command);
    return schema_bind(usage->fields, flags, target, arena, error);
}

bool flags_want_help(int count, char **arguments)
{
    for (int at = 0; at < count && strcmp(arguments[at], "--") != 0; at++)
        if (strcmp(arguments[at], "--help") == 0 || strcmp(arguments[at], "-h") == 0)
            return true;
    return false;
}

const char *flags_value_name(const struct field *field)
{
    static const char *const by_type[FIELD_ORIGIN + 1] = {
        [FIELD_BOOL] = "",     [FIELD_COUNT] = "N",       [FIELD_REAL] = "X",
        [FIELD_SIZE] = "SIZE", [FIELD_DURATION] = "TIME", [FIELD_CAPACITY] = "N|SIZE",
        [FIELD_PATH] = "FILE", [FIELD_CHOICE] = "NAME",
    };
    if (field->percent)
        return "PERCENT";
    const char *name = by_type[field->type == FIELD_LIST ? field->item->type : field->type];
    return field->value_name ? field->value_name : name ? name : "TEXT";
}

/* Prints words from HELP_COLUMN on, wrapping them; returns the column reached. */
static int print_wrapped(FILE *out, int column, const char *text)
{
    while (*text) {
        int size = (int)strcspn(text, " ");
        if (column + 1 + size > HELP_WIDTH)
            column = fprintf(out, "\n%*s", HELP_COLUMN - 1, "") - 1;
        column += fprintf(out, " %.*s", size, text);
        text += size + strspn(text + size, " ");
    }
    return column;
}

static void print_field(const struct field *field, FILE *out)
{
    int column = field->letter ? fprintf(out, "  -%c, ", field->letter) : fprintf(out, "  ");
    column += fprintf(out, "%s %s", flags_typed_name(field).text,
                      field->positional ? "" : flags_value_name(field));
    column += fprintf(out, "%*s", MAX(HELP_COLUMN - 1 - column, 0), "");
    column = print_wrapped(out, column, field->help);

    char note[256];
    const struct field *value = field->type == FIELD_LIST ? field->item : field;
    for (size_t row = 0; value->type == FIELD_CHOICE && field_choice(value, row); row++) {
        snprintf(note, sizeof note, "%s%s%s", row ? "" : "[", field_choice(value, row),
                 field_choice(value, row + 1) ? "," : "]");
        column = print_wrapped(out, column, note);
    }
    if (field->fallback && *field->fallback) {
        snprintf(note, sizeof note, "(default %s)", field->fallback);
        print_wrapped(out, column, note);
    }
    fputc('\n', out);
}

void flags_print_help(const struct usage *usage, FILE *out)
{
    fprintf(out, "usage: %s", usage->command);
    for (const struct field *field = usage->fields; !field_is_end(field); field++) {
        if (field->positional)
            fprintf(out, field->required ? " %s%s" : " [%s%s]", flags_typed_name(field).text,
                    field->type == FIELD_LIST ? "..." : "");
        else if (field->required)
            fprintf(out, " %s %s", flags_typed_name(field).text, flags_value_name(field));
    }
    fprintf(out, " [flags]\n\n%s\n\n", usage->summary);
    for (const struct field *field = usage->fields; !field_is_end(field); field++)
        if (field->positional || is_flag(field))
            print_field(field, out);
    fprintf(out, "\nExample:\n  %s\n", usage->example);
}
