#include "experiment/figure_spec.h"

#include "base/error.h"
#include "experiment/setting.h"

#include <string.h>

#define SELECTION_KEYS "type", "title", "problems", "methods", "where"

static const char *const kind_names[] = {"curves", "profile", "heatmap", "images", NULL};
static const char *const abscissas[] = {"iteration", "seconds", "iterations", "time", NULL}; /* two spellings of each */
static const char *const nothing[] = {NULL};

static const char *const *const keys_of_kind[] = {
    (const char *const[]){SELECTION_KEYS, "y",      "x",       "xscale",  "yscale", "last",   "bounds",
                          "guides",       "split",  "overlay", "columns", "panel1", "panel2", "panel3",
                          "panel4",       "panel5", "panel6",  "panel7",  "panel8", NULL},
    (const char *const[]){SELECTION_KEYS, "x", "tolerance", "last", NULL},
    (const char *const[]){SELECTION_KEYS, "x", "y", "value", "tolerance", "last", NULL},
    (const char *const[]){SELECTION_KEYS, NULL},
};

typedef struct {
    Arena *arena;
    const Document *document;
    const Section *section;
    FigureSpec *spec;
    FbError *error;
} Reader;

FigureSpec figure_spec_default(void)
{
    return (FigureSpec){.panel = {{quantity_of(COLUMN_GAP), BY_ITERATION, true, true},
                                  {quantity_of(COLUMN_FEASIBILITY), BY_ITERATION, true, true}},
                        .panel_count = 2,
                        .bounds = true,
                        .guides = true,
                        .tolerance = 1e-4};
}

static Pair pair_or(const Reader *r, const char *key, const char *fallback)
{
    const Pair *pair = section_pair(r->section, key);
    return pair ? *pair : (Pair){key, fallback, r->section->place};
}

/* The key's values, checked as a parameter's would be. */
static bool read_values(const Reader *r, FbParameter parameter, size_t most, Setting *setting)
{
    const Pair pair = pair_or(r, parameter.name, parameter.fallback);
    *setting = (Setting){.parameter = parameter};
    if (!setting_parse(setting, r->arena, &pair, NULL, r->error))
        return false;
    if (setting->items->expression)
        return REFUSE_AT(r->error, pair.place, "%s must be a number", parameter.name);
    return setting->count <= most ||
           REFUSE_AT(r->error, pair.place, "%s takes at most %zu value%s", parameter.name, most, most > 1 ? "s" : "");
}

static bool read_switch(const Reader *r, const char *key, bool *value)
{
    Setting setting;
    if (!read_values(r, (FbParameter){.name = key, .type = FB_SWITCH, .fallback = *value ? "yes" : "no"}, 1, &setting))
        return false;
    *value = setting.items->choice;
    return true;
}

static bool read_label_list(const Reader *r, const char *key, SectionKind kind, Words *labels)
{
    const Pair *pair = section_pair(r->section, key);
    return !pair || read_labels(r->arena, r->document, pair, kind, labels, r->error);
}

static const char *name_parameter(const Reader *r, const char *name, Place place, const char *const *alternatives)
{
    FigureSpec *spec = r->spec;
    spec->swept[spec->swept_count].name = name;
    spec->swept[spec->swept_count].alternatives = alternatives;
    spec->swept[spec->swept_count++].place = place;
    return name;
}

static bool read_parameter_name(const Reader *r, const char *key, const char **name)
{
    const Pair *pair = section_pair(r->section, key);
    const char *text = pair ? unquoted(r->arena, pair->value) : NULL;
    if (text)
        *name = name_parameter(r, text, pair->place, nothing);
    return !pair || text || error_no_memory(r->error);
}

static bool read_where(const Reader *r)
{
    const Pair *pair = section_pair(r->section, "where");
    Words words = {0};
    if (pair && !split_list(r->arena, pair, true, &words, r->error))
        return false;
    for (size_t k = 0; k < words.count; k++) {
        char *equals = strchr(words.item[k], '=');
        if (!equals || k == MOST_CONDITIONS)
            return REFUSE_AT(r->error, pair->place, "where takes up to %d conditions like 'n = 500'", MOST_CONDITIONS);
        *equals = '\0';
        r->spec->where[k].name = name_parameter(r, text_trim(words.item[k]), pair->place, nothing);
        r->spec->where[k].value = text_trim(equals + 1);
    }
    r->spec->where_count = words.count;
    return true;
}

static bool find_quantity(const Reader *r, const char *name, Place place, const char *const *others,
                          const Quantity **quantity)
{
    *quantity = quantity_named(name);
    if (*quantity)
        return true;
    Suggestion suggestion = {.typed = name};
    for (const Quantity *known = quantities; known->column != NO_COLUMN; known++)
        suggestion_offer(&suggestion, column_names[known->column]);
    suggestion_offer_all(&suggestion, others);
    return REFUSE_AT(r->error, place, "'%s' is not a quantity%s", name, suggestion_hint(&suggestion));
}

static bool read_abscissa(const Reader *r, const char *word, Place place, Abscissa *by)
{
    const int index = text_index(abscissas, word);
    *by = index < 0 ? BY_PARAMETER : (Abscissa)(index % 2);
    if (index >= 0)
        return true;
    if (r->spec->x_parameter && !text_same(r->spec->x_parameter, word))
        return REFUSE_AT(r->error, place, "x can name only one parameter");
    r->spec->x_parameter = name_parameter(r, word, place, abscissas);
    return true;
}

/* Each of these keys gives one value for all panels, or one for each. */
static bool read_panels(const Reader *r)
{
    FigureSpec *spec = r->spec;
    const Pair y_pair = pair_or(r, "y", "gap, feasibility"), x_pair = pair_or(r, "x", "iteration");
    Words y, x;
    Setting scale[2];
    for (int axis = 0; axis < 2; axis++)
        if (!read_values(r,
                         (FbParameter){.name = axis ? "yscale" : "xscale",
                                       .type = FB_CHOICE,
                                       FB_CHOICES("linear", "log"),
                                       .fallback = "log"},
                         MOST_PANELS, &scale[axis]))
            return false;
    if (!split_list(r->arena, &y_pair, true, &y, r->error) || !split_list(r->arena, &x_pair, true, &x, r->error))
        return false;
    const size_t counts[] = {y.count, x.count, scale[0].count, scale[1].count};
    spec->panel_count = y.count > 1 ? y.count : x.count;
    for (size_t k = 0; k < COUNT_OF(counts); k++)
        if (counts[k] > MOST_PANELS || (counts[k] != 1 && counts[k] != spec->panel_count))
            return REFUSE_AT(r->error, r->section->place,
                             "y, x, xscale and yscale each take one value, or one for each of up to %d panels",
                             MOST_PANELS);

    for (size_t k = 0; k < spec->panel_count; k++) {
        PanelSpec *panel = &spec->panel[k];
        const char key[] = {'p', 'a', 'n', 'e', 'l', (char)('1' + k), '\0'};
        if (!find_quantity(r, y.item[k % y.count], y_pair.place, nothing, &panel->quantity) ||
            !read_abscissa(r, x.item[k % x.count], x_pair.place, &panel->by) ||
            !read_label_list(r, key, SECTION_METHOD, &panel->methods))
            return false;
        panel->log_x = scale[0].items[k % scale[0].count].choice;
        panel->log_y = scale[1].items[k % scale[1].count].choice &&
                       (panel->quantity->floor != FLOOR_NONE || section_pair(r->section, "yscale"));
        if (spec->x_parameter && (k > 0 ? spec->panel[0].by : panel->by) != panel->by)
            return REFUSE_AT(r->error, x_pair.place, "if x names a parameter, it is the x of every panel");
    }
    return true;
}

static bool read_curves(const Reader *r)
{
    FigureSpec *spec = r->spec;
    Setting columns;
    if (!read_values(r, (FbParameter){.name = "columns", .type = FB_WHOLE, .fallback = "0", .most = MOST_PANELS}, 1,
                     &columns))
        return false;
    spec->columns = (size_t)columns.items->number;
    return read_panels(r) && read_switch(r, "bounds", &spec->bounds) && read_switch(r, "guides", &spec->guides) &&
           read_switch(r, "overlay", &spec->overlay) && read_parameter_name(r, "split", &spec->split);
}

static bool read_profile(const Reader *r)
{
    Setting x;
    if (!read_values(
            r, (FbParameter){.name = "x", .type = FB_CHOICE, .choices = abscissas, .fallback = "iteration, seconds"}, 2,
            &x))
        return false;
    r->spec->panel_count = x.count;
    for (size_t k = 0; k < x.count; k++)
        r->spec->panel[k].by = (Abscissa)(x.items[k].choice % 2);
    return true;
}

static bool read_heatmap(const Reader *r)
{
    FigureSpec *spec = r->spec;
    const Pair value = pair_or(r, "value", "gap");
    const char *word = unquoted(r->arena, value.value);
    if (!word)
        return error_no_memory(r->error);
    if (!read_parameter_name(r, "x", &spec->x_parameter) || !read_parameter_name(r, "y", &spec->y_parameter))
        return false;
    if (!spec->x_parameter || !spec->y_parameter || text_same(spec->x_parameter, spec->y_parameter))
        return REFUSE_AT(r->error, r->section->place,
                         "a heat map needs x and y, each naming a different swept parameter");
    spec->panel_count = 1;
    spec->colours_cost = text_index(abscissas, word) >= 0;
    return spec->colours_cost ? read_abscissa(r, word, value.place, &spec->panel->by)
                              : find_quantity(r, word, value.place, abscissas, &spec->panel->quantity);
}

bool figure_spec_read(Arena *arena, const Document *document, const Section *section, FigureSpec *spec, FbError *error)
{
    const Reader r = {arena, document, section, spec, error};
    const Pair *title = section_pair(section, "title");
    Setting kind, tolerance;
    *spec = figure_spec_default();
    spec->label = section->label;
    spec->title = title ? unquoted(arena, title->value) : NULL;
    if (!read_values(&r, (FbParameter){.name = "type", .type = FB_CHOICE, .choices = kind_names, .fallback = "curves"},
                     1, &kind))
        return false;
    spec->kind = (FigureKind)kind.items->choice;
    if (!section_has_only(section, keys_of_kind[spec->kind], error) || !read_where(&r) ||
        !read_label_list(&r, "problems", SECTION_PROBLEM, &spec->problems) ||
        !read_label_list(&r, "methods", SECTION_METHOD, &spec->methods) ||
        !read_label_list(&r, "last", SECTION_METHOD, &spec->last) ||
        !read_values(&r, (FbParameter){.name = "tolerance", .type = FB_POSITIVE, .fallback = "1e-4"}, 1, &tolerance))
        return false;
    spec->tolerance = tolerance.items->number;
    spec->all_last = section_pair(section, "last") && spec->last.count == 0;
    return spec->kind == FIGURE_CURVES    ? read_curves(&r)
           : spec->kind == FIGURE_PROFILE ? read_profile(&r)
                                          : spec->kind == FIGURE_IMAGES || read_heatmap(&r);
}
