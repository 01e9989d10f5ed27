#include "report/gallery.h"

#include "base/error.h"
#include "base/quote.h"
#include "base/sweep_text.h"
#include "base/text.h"
#include "formats/name_table.h"

#include <math.h>
#include <string.h>

/* A sweep too wide to draw in full wants a profile, a heat map, or a section that chooses. */
enum { MOST_FIGURES_OF_SECTION = 32, MOST_PAGES_OF_PROBLEM = 4, MOST_SERIES = 100000 };

typedef struct {
    Store *store;
    const Viewer *viewer;
    const char *prefix, *title;
    FbError *error;
    Arena arena;
    NameTable file_names;
} Gallery;

/* Series that share a figure have the same page. */
typedef struct {
    Series series;
    int page;
} Placed;

typedef struct {
    const char *subject; /* what tells it from the section's other figures */
    int sheet;           /* if the subject has too many curves for one */
} Page;

typedef struct {
    const FigureSpec *spec;
    Arena arena;
    Placed *placed;
    size_t count, page_count;
    Page *pages;
    NameTable subjects, curves;
    int *curves_of_subject, *number_of_curve;
    size_t subject_count, curve_count;
    bool left_out;
} Layout;

static bool same_value(const char *shown, const char *asked)
{
    double a = 0, b = 0;
    return text_same(shown, asked) ||
           (text_to_number(shown, &a) && text_to_number(asked, &b) && fabs(a - b) <= 1e-12 * fabs(b));
}

static bool is_selected(const FigureSpec *spec, const Series *series)
{
    bool selected = (spec->problems.count == 0 || words_contain(spec->problems, series->problem)) &&
                    (spec->methods.count == 0 || words_contain(spec->methods, series->method));
    Arena scratch = {0};
    for (size_t k = 0; selected && k < spec->where_count; k++) {
        const char *value = series_value(&scratch, series, spec->where[k].name);
        selected = !*value || same_value(value, spec->where[k].value);
    }
    if (selected && spec->kind == FIGURE_HEATMAP)
        selected =
            *series_value(&scratch, series, spec->x_parameter) && *series_value(&scratch, series, spec->y_parameter);
    arena_free(&scratch);
    return selected;
}

static int number_of(NameTable *table, Arena *arena, const char *name)
{
    const int known = name ? name_table_find(table, name) : -1;
    return known >= 0 || !name ? known : name_table_add(table, arena, name);
}

/* Which of its subject's sheets a curve is on. */
static int sheet_of(Layout *l, int subject, const char *curve)
{
    const int index = number_of(&l->curves, &l->arena, curve);
    if ((size_t)subject == l->subject_count)
        ARENA_PUSH(&l->arena, l->curves_of_subject, l->subject_count);
    if ((size_t)index == l->curve_count && ARENA_PUSH(&l->arena, l->number_of_curve, l->curve_count))
        l->number_of_curve[index] = l->curves_of_subject[subject]++;
    return l->arena.failed ? 0 : l->number_of_curve[index] / MOST_CURVES;
}

/* -1 if the series is left out. */
static int page_of(Layout *l, const Series *series, Arena *scratch)
{
    const FigureSpec *spec = l->spec;
    const Selection selection = {.spec = spec};
    const char *problem = selection_caption(&selection, scratch, series->problem, series->problem_sweep);
    const char *method = selection_caption(&selection, scratch, series->method, series->method_sweep);
    const char *subject = spec->kind == FIGURE_PROFILE || spec->overlay ? ""
                          : spec->kind == FIGURE_HEATMAP ? arena_printf(scratch, "%s on %s", method, problem)
                                                         : problem;
    if (!subject || (l->page_count == MOST_FIGURES_OF_SECTION && name_table_find(&l->subjects, subject) < 0))
        return -1;
    const int index = number_of(&l->subjects, &l->arena, subject);
    const char *curve = arena_printf(scratch, "%s\n%s", problem, method);
    const bool is_full = index >= 0 && (size_t)index < l->subject_count &&
                         l->curves_of_subject[index] >= MOST_PAGES_OF_PROBLEM * MOST_CURVES;
    if (index < 0 || !curve || (is_full && name_table_find(&l->curves, curve) < 0))
        return -1;
    const int sheet = spec->kind == FIGURE_CURVES ? sheet_of(l, index, curve) : 0;
    for (size_t k = 0; k < l->page_count; k++)
        if (l->pages[k].subject == l->subjects.names[index] && l->pages[k].sheet == sheet)
            return (int)k;
    Page *page = l->page_count < MOST_FIGURES_OF_SECTION ? ARENA_PUSH(&l->arena, l->pages, l->page_count) : NULL;
    if (page)
        *page = (Page){l->subjects.names[index], sheet};
    return page ? (int)l->page_count - 1 : -1;
}

static void lay_out(Store *store, Layout *l)
{
    Arena *arena = &l->arena;
    sqlite3_stmt *all = catalog_series(store);
    for (Series series; catalog_next_series(store, all, &series);) {
        if (!is_selected(l->spec, &series))
            continue;
        Arena scratch = {0};
        const int page = l->count < MOST_SERIES ? page_of(l, &series, &scratch) : -1;
        arena_free(&scratch);
        l->left_out |= page < 0;
        Placed *placed = page < 0 ? NULL : ARENA_PUSH(arena, l->placed, l->count);
        if (!placed)
            continue;
        series.problem = arena_string(arena, series.problem);
        series.method = arena_string(arena, series.method);
        series.problem_sweep = arena_string(arena, series.problem_sweep);
        series.method_sweep = arena_string(arena, series.method_sweep);
        *placed = (Placed){series, page};
    }
}

static void name_figure(Gallery *g, const Layout *l, const Page *page, Figure *figure)
{
    const FigureSpec *spec = l->spec;
    const bool needs_subject = !spec->label || l->subjects.count > 1;
    char words[FB_MESSAGE_SIZE] = "", stem[FIGURE_NAME_SIZE - 16], sheet[24] = "";
    if (page->sheet > 0)
        text_append(sheet, sizeof sheet, ", part %d", page->sheet + 1);
    text_append(words, sizeof words, "%s %s %s%s", g->prefix, spec->label ? spec->label : "",
                needs_subject ? page->subject : "", sheet);
    quote_file_name(stem, sizeof stem, words);
    /* Names differ in more than case, for the file systems that ignore it. */
    for (int copy = 1;; copy++) {
        char folded[FIGURE_NAME_SIZE];
        text_copy(figure->name, sizeof figure->name, stem);
        if (copy > 1)
            text_append(figure->name, sizeof figure->name, "-%d", copy);
        for (size_t k = 0; k == 0 || figure->name[k - 1]; k++)
            folded[k] = (char)(figure->name[k] >= 'A' && figure->name[k] <= 'Z' ? figure->name[k] - 'A' + 'a'
                                                                                : figure->name[k]);
        if (name_table_find(&g->file_names, folded) < 0) {
            name_table_add(&g->file_names, &g->arena, folded);
            break;
        }
    }
    const char *title = spec->title ? spec->title : g->title;
    const bool shows_subject = *page->subject && (needs_subject || !spec->title) && strcmp(title, page->subject) != 0;
    figure->title = arena_printf(&figure->arena, "%s%s%s%s", title, shows_subject ? ": " : "",
                                 shows_subject ? page->subject : "", sheet);
}

static void warn_of(const Gallery *g, const FigureSpec *spec, const char *finding)
{
    char message[FB_MESSAGE_SIZE] = "";
    text_append(message, sizeof message, "%s%.200s%s: %s", spec->label ? "[figure " : "",
                spec->label ? spec->label : "figures", spec->label ? "]" : "", finding);
    g->viewer->warn(g->viewer->context, message);
}

static bool show_page(Gallery *g, Layout *l, int page, size_t *shown)
{
    static void (*const builders[])(const Selection *, Figure *) = {build_curves, build_profile, build_heatmap,
                                                                    build_images};
    Figure figure = {.kind = l->spec->kind, .note = ""};
    Series *series = ARENA_NEW(&figure.arena, Series, l->count);
    Selection selection = {g->store, l->spec, series, 0};
    for (size_t k = 0; series && k < l->count; k++)
        if (l->placed[k].page == page)
            series[selection.count++] = l->placed[k].series;
    if (series)
        builders[figure.kind](&selection, &figure);
    if (figure.panel_count > 0)
        name_figure(g, l, &l->pages[page], &figure);
    *shown += figure.panel_count > 0;
    const bool ok = store_ok(g->store, g->error) && (!figure.arena.failed || error_no_memory(g->error)) &&
                    (figure.panel_count == 0 || g->viewer->receive(g->viewer->context, &figure, g->error));
    arena_free(&figure.arena);
    return ok;
}

static bool show_section(Gallery *g, const FigureSpec *spec)
{
    Layout layout = {.spec = spec};
    size_t shown = 0;
    lay_out(g->store, &layout);
    bool ok = store_ok(g->store, g->error) && (!layout.arena.failed || error_no_memory(g->error));
    for (size_t page = 0; ok && page < layout.page_count; page++)
        ok = show_page(g, &layout, (int)page, &shown);
    if (ok && shown == 0)
        warn_of(g, spec,
                spec->kind == FIGURE_HEATMAP ? "no stored runs sweep both x and y"
                                             : "no stored runs have anything to draw");
    if (ok && layout.left_out)
        warn_of(g, spec,
                "the sweep is too wide to draw in full; a [figure] section can choose runs, or draw a profile or a "
                "heat map");
    arena_free(&layout.arena);
    return ok;
}

static bool read_document(Gallery *g, long experiment, Document *document)
{
    sqlite3_stmt *q = store_query(g->store, "SELECT name, title, text, overrides FROM experiment WHERE id = ?",
                                  BINDINGS(bind_integer(experiment)));
    if (!store_next(g->store, q))
        return store_ok(g->store, g->error) && fb_refuse(g->error, "no experiment has been run in this folder yet");
    TextFile text = {.path = arena_string(&g->arena, column_text(q, 0)),
                     .next = arena_string(&g->arena, column_text(q, 2))};
    g->title = arena_string(&g->arena, column_text(q, 1));
    TextFile overrides = {.next = arena_string(&g->arena, column_text(q, 3))};
    sqlite3_reset(q);
    bool ok = overrides.next ? document_parse(&text, &g->arena, document, g->error) : error_no_memory(g->error);
    for (const char *line = NULL; ok && (line = text_file_line(&overrides)) != NULL;)
        ok = document_override(document, &g->arena, line, g->error);
    return ok;
}

bool gallery_show(Store *store, long experiment, const char *prefix, const Viewer *viewer, FbError *error)
{
    Gallery g = {.store = store, .viewer = viewer, .prefix = prefix, .error = error};
    Document document = {0};
    FigureSpec spec = figure_spec_default();
    catalog_choose(store, experiment);
    bool ok = read_document(&g, experiment, &document);
    for (size_t k = 0; ok && k < document.count; k++)
        if (document.sections[k].kind == SECTION_FIGURE)
            ok = figure_spec_read(&g.arena, &document, &document.sections[k], &spec, error) && show_section(&g, &spec);
    ok = ok && (spec.label || show_section(&g, &spec));
    arena_free(&g.arena);
    return ok;
}
