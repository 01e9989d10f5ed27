/* What becomes of an instance once a worker has opened it: it is stored, skipped or given up. */
#include "base/error.h"
#include "runner/state.h"
#include "store/repeat.h"

/* Constants from two builds of one instance agree to this, even with another BLAS. */
static const double SAME_CONSTANT = 1e-9;

bool runner_get_instance(const Runner *r, const InstancePlan *plan, InstanceRecord *record)
{
    if (r->options->force && r->instance_states[plan->index] != INSTANCE_BUILT)
        return false;
    return store_get_instance(r->store, &plan->key, record);
}

static bool agree(double a, double b, double error) { return fabs(a - b) <= error + SAME_CONSTANT * fabs(a); }

static bool is_same_instance(const InstanceRecord *a, const InstanceRecord *b)
{
    bool same = a->facts.rows == b->facts.rows && a->facts.block_count == b->facts.block_count &&
                agree(a->reference.b_norm, b->reference.b_norm, 0);
    for (int i = 0; same && i < a->facts.block_count; i++) {
        const FbBlockFacts *x = &a->facts.block[i], *y = &b->facts.block[i];
        same = x->size == y->size && agree(x->a, y->a, 0) && agree(x->q_max, y->q_max, 0);
    }
    if (!same || a->reference.certified != b->reference.certified)
        return false;
    return !a->reference.certified ||
           agree(a->reference.optimum, b->reference.optimum, a->reference.gap_floor + b->reference.gap_floor);
}

void runner_put_instance(Runner *r, const InstancePlan *plan, const Opened *opened)
{
    InstanceRecord old;
    if (r->options->force && store_get_instance(r->store, &plan->key, &old)) {
        /* Runs of other experiments in the folder may rest on it too. */
        const long removed = is_same_instance(&old, &opened->record) ? 0 : store_remove_runs(r->store, &plan->key);
        char text[200] = "";
        text_append(text, sizeof text,
                    "the stored instance was not this one, so it is replaced and its %ld run%s removed", removed,
                    removed == 1 ? " is" : "s are");
        if (removed > 0)
            announce_warning(r, name_run(plan, NULL, true).text, text);
        store_remove_instance(r->store, &plan->key);
    }
    store_put_instance(r->store, plan, &opened->record, &opened->notes, opened->saddle);
    r->instance_states[plan->index] = INSTANCE_BUILT;
}

Caption swept_files(const InstancePlan *plan)
{
    const Sweep *sweep = &plan->problem->sweep;
    Caption names = {""};
    for (size_t k = 0; k < sweep->count; k++) {
        const Item *item = setting_item(&sweep->settings[k], plan->variant);
        if (item && item->path && sweep->settings[k].count > 1)
            text_append(names.text, sizeof names.text, "%s%s", *names.text ? " with " : "", item->text);
    }
    return names;
}

bool unsuitable_add(Unsuitable *list, const Listener *listener, const InstancePlan *plan, const FbError *cause)
{
    const bool skip = plan->problem->skip;
    Caption name = swept_files(plan);
    if (cause->status != FB_BAD_INPUT || (!*name.text && !skip))
        return false;
    if (!*name.text)
        name = name_run(plan, NULL, false);
    name_table_find_or_add(skip ? &list->skipped : &list->refused, &list->arena, name.text);

    const size_t before = list->announced.count;
    const Path key = path_format("%s\n%s", plan->problem->section->label, name.text);
    char line[2 * FB_MESSAGE_SIZE] = "";
    text_append(line, sizeof line, "%s%s", skip ? "skipped: " : "", cause->message);
    if ((size_t)name_table_find_or_add(&list->announced, &list->arena, key.text) >= before)
        listener->unsuitable(listener->context, line);
    return true;
}

static void list_names(const NameTable *names, char *text, size_t size)
{
    text[0] = '\0';
    size_t k = 0;
    for (; k < names->count && strlen(text) + strlen(names->names[k]) + 40 < size; k++)
        text_append(text, size, "%s%s", k ? ", " : "", names->names[k]);
    if (k < names->count)
        text_append(text, size, " and %zu more, named above", names->count - k);
}

bool unsuitable_conclude(const Unsuitable *list, const Listener *listener, bool none_left, FbError *error)
{
    char names[FB_MESSAGE_SIZE - 200], line[FB_MESSAGE_SIZE] = "";
    const NameTable *table = list->refused.count ? &list->refused : &list->skipped;
    if (list->arena.failed)
        return error_no_memory(error);
    if (table->count == 0)
        return true;
    list_names(table, names, sizeof names);
    text_append(line, sizeof line, "%zu unsuitable file%s: %s", table->count, table->count == 1 ? "" : "s", names);
    if (list->refused.count)
        return fb_refuse(error, "%s; set skip = yes in the problem's section to run without %s", line,
                         table->count == 1 ? "it" : "them");
    if (none_left)
        return fb_refuse(error, "nothing is left to run after skipping %s", line);
    listener->unsuitable(listener->context, path_format("skipped %s", line).text);
    return true;
}

void unsuitable_free(Unsuitable *list) { arena_free(&list->arena); }
