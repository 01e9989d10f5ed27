#include "experiment/sweep.h"

#include "base/error.h"
#include "base/files.h"

#include <flagbench/problem.h>
#include <math.h>
#include <string.h>

static bool add_row(Sweep *sweep, Arena *arena, FbParameter row)
{
    Setting *setting = row.name ? ARENA_PUSH(arena, sweep->settings, sweep->count) : NULL;
    if (setting)
        setting->parameter = row;
    return setting != NULL;
}

bool sweep_add_table(Sweep *sweep, Arena *arena, const FbParameter *table, size_t base)
{
    for (; table->name; table++) {
        const char *mark = strchr(table->name, '#');
        for (int block = 0; block < (mark ? FB_MAX_BLOCKS : 1); block++) {
            FbParameter row = *table;
            row.offset += base + (size_t)block * row.stride;
            if (mark)
                row.name = arena_printf(arena, "%.*s%d%s", (int)(mark - table->name), table->name, block + 1, mark + 1);
            if (!add_row(sweep, arena, row))
                return false;
        }
    }
    return true;
}

const Setting *sweep_setting(const Sweep *sweep, const char *name)
{
    for (size_t k = 0; k < sweep->count; k++)
        if (text_same(sweep->settings[k].parameter.name, name))
            return &sweep->settings[k];
    return NULL;
}

static bool check_keys(const Sweep *sweep, const Section *section, const char *const *other_keys, FbError *error)
{
    Arena scratch = {0};
    size_t others = 0;
    while (other_keys[others])
        others++;
    const char **keys = ARENA_NEW(&scratch, const char *, sweep->count + others + 1);
    for (size_t k = 0; keys && k < sweep->count + others; k++)
        keys[k] = k < sweep->count ? sweep->settings[k].parameter.name : other_keys[k - sweep->count];
    const bool ok = keys ? section_has_only(section, keys, error) : error_no_memory(error);
    arena_free(&scratch);
    return ok;
}

static bool read_setting(Setting *setting, Arena *arena, const Document *document, const Section *section,
                         const Section *inherited, FbError *error)
{
    const FbParameter *parameter = &setting->parameter;
    const Pair *pair = section_pair(section, parameter->name);
    if (!pair && inherited)
        pair = section_pair(inherited, parameter->name);
    setting->given = pair != NULL;
    /* It is let through, because --set can name a file for a section that was written for generated data. */
    if (parameter->unless && section_pair(section, parameter->unless))
        return !pair || setting_parse(&(Setting){.parameter = *parameter}, arena, pair, NULL, error);
    if (!pair)
        return !parameter->fallback ||
               setting_parse(setting, arena, &(Pair){parameter->name, parameter->fallback, section->place}, NULL,
                             error);
    const Path folder = path_folder(document->path);
    return setting_parse(setting, arena, pair,
                         pair->place.line > 0 && strcmp(folder.text, ".") != 0 ? folder.text : NULL, error);
}

bool sweep_read(Sweep *sweep, Arena *arena, const Document *document, const Section *section, const Section *inherited,
                const char *const *other_keys, FbError *error)
{
    if (!check_keys(sweep, section, other_keys, error))
        return false;
    for (size_t k = 0; k < sweep->count; k++)
        if (!read_setting(&sweep->settings[k], arena, document, section, inherited, error))
            return false;
    sweep->variants = 1;
    for (size_t k = sweep->count; k-- > 0;) {
        Setting *setting = &sweep->settings[k];
        setting->stride = (size_t)fmin(sweep->variants, 1e18);
        sweep->variants *= setting->count ? (double)setting->count : 1;
    }
    return true;
}

const Item *setting_item(const Setting *setting, size_t variant)
{
    return setting->count ? &setting->items[variant / setting->stride % setting->count] : NULL;
}

void sweep_describe(const Sweep *sweep, size_t variant, char *text, size_t size)
{
    text[0] = '\0';
    for (size_t k = 0; k < sweep->count; k++) {
        const Setting *setting = &sweep->settings[k];
        if (setting->count < 2)
            continue;
        const Item *item = setting_item(setting, variant);
        text_append(text, size, "%s%s=", *text ? "\n" : "", setting->parameter.name);
        const int digits = setting->count < 100 ? 4 : 8;
        if (item->text)
            text_append(text, size, "%s", item->text);
        else
            text_append(text, size, "%.*g", item->number == floor(item->number) ? 15 : digits, item->number);
    }
}

void setting_write(const Setting *setting, const Item *item, double number, void *fields)
{
    const FbParameter *parameter = &setting->parameter;
    void *field = (char *)fields + parameter->offset;
    if (parameter_is_whole(parameter))
        *(int *)field = item ? (int)number : FB_UNSET;
    else if (parameter_is_numeric(parameter))
        *(double *)field = item ? number : NAN;
    else if (parameter->type == FB_TEXT)
        *(const char **)field = item ? item->text : NULL;
    else if (parameter->type >= FB_FILE)
        *(FbInput *)field = item ? (FbInput){item->path, item->choice, number} : (FbInput){NULL, FB_UNSET, NAN};
    else
        *(int *)field = item ? item->choice : FB_UNSET;
}

bool setting_read_back(const Setting *setting, const void *fields, Value *value)
{
    const FbParameter *parameter = &setting->parameter;
    const void *field = (const char *)fields + parameter->offset;
    *value = (Value){parameter->name, NULL, NAN};
    if (parameter_is_numeric(parameter) && !parameter_is_whole(parameter)) {
        value->number = *(const double *)field;
        return !isnan(value->number);
    }
    const int whole = *(const int *)field;
    if (parameter_is_whole(parameter))
        value->number = whole;
    for (int k = 0;
         !parameter_is_whole(parameter) && k <= whole && (value->text = parameter_choices(parameter)[k]) != NULL;)
        k++;
    return whole != FB_UNSET;
}
