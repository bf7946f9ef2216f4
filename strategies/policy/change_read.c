/* Applies a change to the parsed document of its base. policy_bind then checks the result as it
 * checks any policy, so the values in a change need no checks of their own. */
#include "common/array.h"
#include "common/text/units.h"
#include "strategies/policy/change.h"

#define AT(member) offsetof(struct policy_change, member)

const struct field policy_change_fields[] = {
    {"version", FIELD_COUNT, AT(version), "the format's, which is 1", .required = true, .least = 1},
    {"base", FIELD_COUNT, AT(base), "the epoch in force", .required = true, .least = 1},
    {"epoch", FIELD_COUNT, AT(epoch), .most = POLICY_NUMBER_LIMIT},
    {"checksum", FIELD_PARSED, AT(checksum), .parse = checksum_parse},
    /* It has no table of its own, so policy_change_bind hides its keys from schema_bind. */
    {"edits", FIELD_SECTION, AT(edits), .fields = (const struct field[]){{0}}},
    {0},
};

struct editor {
    struct arena *arena;
    struct error *error;
};

/* A list while it is edited. */
struct rows {
    struct row {
        struct node *node; /* NULL once it is removed, or until it is filled */
        bool edited;
    } * at;
    size_t count;
};

/* A node is in one list at a time, and the change must stay as it is. */
static struct node *copy_of(const struct node *node, struct arena *arena, struct error *error)
{
    struct node *copy = allocated(arena_alloc(arena, sizeof *copy), error);
    if (copy) {
        *copy = *node;
        copy->next = NULL;
    }
    return copy;
}

static size_t count_children(const struct node *node)
{
    size_t count = 0;
    for (const struct node *child = node ? node->first : NULL; child; child = child->next)
        count++;
    return count;
}

static bool read_position(const char *text, const struct rows *rows, struct row **row,
                          struct error *error)
{
    uint64_t position;
    if (!parse_count(text, &position, error))
        return false;
    if (position >= rows->count)
        return fail_input(error, "a list of %zu items has no position %lu", rows->count, position);
    *row = &rows->at[position];
    return true;
}

static bool remove_rows(struct editor *editor, const struct node *positions, struct rows *rows)
{
    for (const struct node *at = positions ? positions->first : NULL; at; at = at->next) {
        struct row *row;
        if (at->kind != NODE_TEXT)
            return fail_input(editor->error, "expected a position, such as 0");
        if (!read_position(at->text, rows, &row, editor->error))
            return false;
        if (!row->node)
            return fail_input(editor->error, "position %s is given twice", at->text);
        row->node = NULL;
    }
    return true;
}

static bool edit_section(struct editor *editor, const struct field *fields,
                         const struct node *edits, struct node *section);

static bool edit_rows(struct editor *editor, const struct field *item, const struct node *edits,
                      struct rows *rows)
{
    for (const struct node *edit = edits ? edits->first : NULL; edit; edit = edit->next) {
        struct row *row;
        if (item->type != FIELD_SECTION)
            return fail_input(editor->error, "these items have no keys; use `remove` and `add`");
        if (!read_position(edit->key, rows, &row, editor->error))
            return false;
        if (!row->node || row->edited)
            return fail_input(editor->error, "position %s is removed or edited already", edit->key);
        row->edited = true;
        if (!edit_section(editor, item->fields, edit, row->node))
            return fail_within(editor->error, "%s", edit->key);
    }
    return true;
}

static bool add_rows(struct editor *editor, const struct node *items, struct rows *rows)
{
    for (const struct node *item = items ? items->first : NULL; item; item = item->next) {
        struct row *row;
        if (!read_position(item->key, rows, &row, editor->error))
            return false;
        if (row->node)
            return fail_input(editor->error, "position %s is given twice", item->key);
        row->node = copy_of(item, editor->arena, editor->error);
        if (!row->node)
            return false;
        row->node->key = NULL;
    }
    return true;
}

/* The rows that stay fill the places that the added ones leave. */
static void link_rows(const struct rows *before, const struct rows *after, struct node *list)
{
    const struct row *staying = before->at;
    struct node **link = &list->first;
    for (size_t i = 0; i < after->count; i++) {
        struct node *node = after->at[i].node;
        while (!node)
            node = staying++->node;
        *link = node;
        link = &node->next;
    }
    *link = NULL;
}

/* Finds the member's key among the choices, and refuses a second spelling of it. */
static long choose_key(const struct node *map, const struct node *member, name_at_fn *key_at,
                       const void *choices, struct error *error)
{
    long row = text_choose(member->key, "key", key_at, choices, error);
    if (row < 0 || node_member(map, member->key) == member)
        return row;
    error_set(error, ERROR_INPUT, "'%s' is given twice", member->key);
    return -1;
}

enum { STEP_REMOVE, STEP_EDIT, STEP_ADD, STEPS };

static bool read_steps(const struct node *edit, const struct node *steps[STEPS],
                       struct error *error)
{
    static const char *const keys[] = {"remove", "edit", "add", NULL};
    for (const struct node *member = edit->first; member; member = member->next) {
        long step = choose_key(edit, member, text_array_at, keys, error);
        if (step < 0)
            return false;
        if (step == STEP_REMOVE && member->kind != NODE_LIST)
            return fail_input(error, "remove: expected a list of positions");
        if (step != STEP_REMOVE && member->kind != NODE_MAP)
            return fail_input(error, "%s: expected positions with values", keys[step]);
        steps[step] = member;
    }
    return true;
}

static bool edit_list(struct editor *editor, const struct field *field, const struct node *edit,
                      struct node *list)
{
    struct error *error = editor->error;
    const struct node *steps[STEPS] = {0};
    if (list->kind != NODE_LIST)
        return fail_input(error, "the saved policy has no list here");
    if (!read_steps(edit, steps, error))
        return false;
    struct rows before = {.count = count_children(list)};
    if (!ARRAY_IN(editor->arena, before.at, before.count, error))
        return false;
    struct row *row = before.at;
    for (struct node *item = list->first; item; item = item->next)
        row++->node = item;
    if (!remove_rows(editor, steps[STEP_REMOVE], &before))
        return fail_within(error, "remove");
    if (!edit_rows(editor, field->item, steps[STEP_EDIT], &before))
        return fail_within(error, "edit");
    struct rows after = {.count = before.count - count_children(steps[STEP_REMOVE]) +
                                  count_children(steps[STEP_ADD])};
    if (!ARRAY_IN(editor->arena, after.at, after.count, error))
        return false;
    if (!add_rows(editor, steps[STEP_ADD], &after))
        return fail_within(error, "add");
    link_rows(&before, &after, list);
    return true;
}

/* Returns the member's new value. `old` is NULL if the section lacks the member. */
static struct node *edit_member(struct editor *editor, const struct field *field,
                                const struct node *edit, struct node *old)
{
    bool is_list = field->type == FIELD_LIST;
    if (edit->kind != NODE_MAP || (!is_list && field->type != FIELD_SECTION))
        return copy_of(edit, editor->arena, editor->error);
    struct node empty = {.kind = is_list ? NODE_LIST : NODE_MAP, .key = field->key};
    struct node *member = old ? old : copy_of(&empty, editor->arena, editor->error);
    if (!member)
        return NULL;
    bool edited = is_list ? edit_list(editor, field, edit, member)
                          : edit_section(editor, field->fields, edit, member);
    return edited ? member : NULL;
}

static const char *key_at(const void *fields, size_t row)
{
    return ((const struct field *)fields)[row].key;
}

static bool edit_section(struct editor *editor, const struct field *fields,
                         const struct node *edits, struct node *section)
{
    if (edits->kind != NODE_MAP)
        return fail_input(editor->error, "expected keys with values");
    if (section->kind != NODE_MAP)
        return fail_input(editor->error, "the saved policy has no section here");
    if (fields->type == FIELD_ORIGIN)
        fields++;
    for (const struct node *edit = edits->first; edit; edit = edit->next) {
        long row = choose_key(edits, edit, key_at, fields, editor->error);
        if (row < 0)
            return false;
        struct node *member =
            edit_member(editor, &fields[row], edit, node_take(section, edit->key));
        if (!member)
            return fail_within(editor->error, "%s", edit->key);
        member->next = section->first;
        section->first = member;
    }
    return true;
}

/* Returns a copy of the document in which `edits` has no value. */
static const struct node *without_edits(const struct node *root, struct arena *arena,
                                        struct error *error)
{
    struct node *copy = copy_of(root, arena, error);
    if (!copy || root->kind != NODE_MAP)
        return copy;
    struct node **link = &copy->first;
    for (const struct node *member = root->first; member; member = member->next) {
        *link = copy_of(member, arena, error);
        if (!*link)
            return NULL;
        if (text_same_key(member->key, "edits") && member->kind == NODE_MAP)
            (*link)->first = NULL;
        link = &(*link)->next;
    }
    return copy;
}

bool policy_change_bind(const struct node *root, struct policy_change *change, struct arena *arena,
                        struct error *error)
{
    *change = (struct policy_change){.origin = root};
    if (!policy_check_version(root, "changes", POLICY_CHANGE_VERSION, error))
        return false;
    const struct node *heading = without_edits(root, arena, error);
    if (!heading || !schema_bind(policy_change_fields, heading, change, arena, error))
        return false;
    const struct node *edits = node_member(root, "edits");
    if (node_member(edits, "epoch"))
        return fail_at(root, "edits", error, "give `epoch` beside `edits`, not inside");
    change->edits = count_children(edits) ? edits : NULL;
    return true;
}

bool policy_change_only_explains(const struct policy_change *change)
{
    return count_children(change->edits) == (node_member(change->edits, "reason") ? 1 : 0);
}

bool policy_change_expects(const struct policy_change *change, uint64_t checksum,
                           struct error *error)
{
    if (!node_member(change->origin, "checksum") || change->checksum == checksum)
        return true;
    return fail_at(change->origin, "checksum", error,
                   "the result has %s, so epoch %lu is not the policy that the change was made for",
                   checksum_format(checksum).text, change->base);
}

bool policy_change_apply(const struct policy_change *change, struct node *document,
                         struct policy *policy, struct arena *arena, struct error *error)
{
    struct editor editor = {.arena = arena, .error = error};
    if (change->edits && !edit_section(&editor, policy_fields, change->edits, document))
        return node_blame(change->origin, "edits", error);
    if (!policy_bind(document, policy, arena, error))
        return false;
    policy->epoch = change->epoch;
    return policy_change_expects(change, policy_checksum(policy), error);
}
