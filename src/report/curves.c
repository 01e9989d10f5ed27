/* Quantities against iterations, seconds or a parameter: the median over seeds, the band, the bound and the guides. */
#include "base/text.h"
#include "report/figure.h"

#include <math.h>
#include <string.h>

/* A history of more rows is thinned to about this many, evenly along the axis. */
enum { MOST_VERTICES = 1500, MOST_SEEDS = 200, MOST_SPLITS = 12 };
/* A diverging curve leaves the panel this far above the highest start. */
static const double HEADROOM = 1e10;
/* Rounding noise reaches a few times the floor, and is not worth drawing. */
static const double CLEARANCE = 4;

typedef struct {
    double iteration, x, y, bound;
} Sample;

typedef struct {
    Sample *sample;
    size_t count;
} Trace;

typedef struct {
    const Selection *selection;
    Figure *figure;
    History history;
    const PanelSpec *spec;
    Panel *panel;
    double floor, start; /* of the panel: the highest accuracy floor, and the highest first value */
    long most_seeds;
    bool has_lower_bound;
} Builder;

static double drawn_value(const Quantity *quantity, const Row *row)
{
    return quantity->floor == FLOOR_NONE ? row->value[quantity->column] : fabs(row->value[quantity->column]);
}

static Sample sample_of(const Builder *b, const Quantity *quantity, const Row *row)
{
    return (Sample){row->value[COLUMN_ITERATION],
                    row->value[b->spec->by == BY_SECONDS ? COLUMN_SECONDS : COLUMN_ITERATION],
                    drawn_value(quantity, row), quantity->bound == NO_COLUMN ? NAN : row->value[quantity->bound]};
}

static Trace trace_of(Builder *b, Arena *arena, const RunRecord *record, const Quantity *quantity)
{
    catalog_history(b->selection->store, record->id, &b->history);
    const size_t rows = b->history.count;
    const double span =
        (double)(record->iterations < record->iteration_limit / 2 ? record->iterations : record->iteration_limit);
    Trace trace = {ARENA_NEW(arena, Sample, rows < MOST_VERTICES + 2 ? rows : MOST_VERTICES + 2), 0};
    double previous = -1;
    for (size_t k = 0; trace.sample && k < rows; k++) {
        const double n = b->history.rows[k].value[COLUMN_ITERATION];
        const double place = floor(MOST_VERTICES * fmin(1, b->spec->log_x ? log(n) / log(span + 1) : n / span));
        if (rows <= MOST_VERTICES || place > previous || k + 1 == rows)
            trace.sample[trace.count++] = sample_of(b, quantity, &b->history.rows[k]);
        previous = fmax(previous, place);
    }
    return trace;
}

/* The seeds' samples at one place become a vertex of the curve, and one of its bound. */
static void add_vertices(Line *curve, Line *bound, const Sample *samples, size_t count)
{
    double x[MOST_SEEDS], y[MOST_SEEDS], limit[MOST_SEEDS];
    bool all_bounded = true;
    for (size_t s = 0; s < count; s++) {
        x[s] = samples[s].x;
        y[s] = samples[s].y;
        limit[s] = samples[s].bound;
        all_bounded &= !isnan(limit[s]);
    }
    const double middle = median_of(x, count), median = median_of(y, count);
    if (count == 0 || !isfinite(middle))
        return;
    curve->vertex[curve->count++] =
        (Vertex){middle, isfinite(median) ? median : NAN, y[0], isfinite(y[count - 1]) ? y[count - 1] : median};
    curve->has_band |= count > 1;
    if (all_bounded)
        bound->vertex[bound->count++] = (Vertex){middle, median_of(limit, count), NAN, NAN};
}

static void note_run(Builder *b, const Series *series, const RunRecord *record, const Quantity *quantity)
{
    b->floor = fmax(b->floor, CLEARANCE * record->evidence.floor[quantity->floor]);
    b->most_seeds = series->run_count > b->most_seeds ? series->run_count : b->most_seeds;
}

/* Adds an empty curve and its bound, and returns the curve; the bound follows it. */
static Line *add_pair(Builder *b, int style, size_t capacity)
{
    const bool ok = figure_add_line(b->figure, b->panel, LINE_CURVE, style, capacity) &&
                    figure_add_line(b->figure, b->panel, LINE_BOUND, style, capacity);
    return ok ? &b->panel->lines[b->panel->line_count - 2] : NULL;
}

static void add_history(Builder *b, const Series *series, int style)
{
    const Quantity *quantity = selection_quantity(b->selection, series, b->spec->quantity);
    Arena scratch = {0};
    Trace trace[MOST_SEEDS], longest = {0};
    size_t seeds = 0;
    sqlite3_stmt *runs = catalog_series_runs(b->selection->store, series->experiment, series->series);
    for (RunRecord record; seeds < MOST_SEEDS && catalog_next(b->selection->store, runs, &record);) {
        trace[seeds] = trace_of(b, &scratch, &record, quantity);
        longest = trace[seeds].count > longest.count ? trace[seeds] : longest;
        seeds += trace[seeds].count > 0;
        note_run(b, series, &record, quantity);
    }
    sqlite3_reset(runs);
    b->figure->arena.failed |= scratch.failed;

    Line *curve = add_pair(b, style, longest.count);
    size_t next[MOST_SEEDS] = {0};
    for (size_t k = 0; curve && k < longest.count; k++) {
        Sample here[MOST_SEEDS];
        size_t count = 0;
        for (size_t s = 0; s < seeds; s++) {
            while (next[s] < trace[s].count && trace[s].sample[next[s]].iteration < longest.sample[k].iteration)
                next[s]++;
            if (next[s] < trace[s].count && trace[s].sample[next[s]].iteration == longest.sample[k].iteration)
                here[count++] = trace[s].sample[next[s]];
        }
        /* Once half the seeds have stopped, the rest no longer have a median that speaks for all. */
        if (2 * count > seeds)
            add_vertices(curve, curve + 1, here, count);
    }
    arena_free(&scratch);
}

/* One vertex of a curve against a parameter: the series' final values. Returns the problem's lower bound, if any. */
static Vertex add_final(Builder *b, const Series *series, Line *curve)
{
    const Quantity *quantity = selection_quantity(b->selection, series, b->spec->quantity);
    Store *store = b->selection->store;
    char lower_name[NAME_SIZE] = "";
    text_append(lower_name, sizeof lower_name, "%s_lower_bound", column_names[b->spec->quantity->column]);
    Sample here[MOST_SEEDS];
    Vertex lower = {NAN, NAN, NAN, NAN};
    size_t count = 0;
    sqlite3_stmt *runs = catalog_series_runs(store, series->experiment, series->series);
    for (RunRecord record; count < MOST_SEEDS && catalog_next(store, runs, &record); count++) {
        here[count] = sample_of(b, quantity, &record.final);
        lower.x = here[count].x = catalog_number(store, &record, b->selection->spec->x_parameter);
        lower.y = catalog_number(store, &record, lower_name);
        note_run(b, series, &record, quantity);
    }
    sqlite3_reset(runs);
    add_vertices(curve, curve + 1, here, count);
    return lower;
}

static void sort_by_x(Line *line)
{
    for (size_t k = 1; k < line->count; k++)
        for (size_t j = k; j > 0 && line->vertex[j].x < line->vertex[j - 1].x; j--) {
            const Vertex swapped = line->vertex[j];
            line->vertex[j] = line->vertex[j - 1];
            line->vertex[j - 1] = swapped;
        }
}

static const char *legend_text(const Builder *b, const Series *series)
{
    const Selection *selection = b->selection;
    Arena *arena = &b->figure->arena;
    const char *method = selection_caption(selection, arena, series->method, series->method_sweep);
    const char *problem = selection_caption(selection, arena, series->problem, series->problem_sweep);
    const bool last = words_contain(selection->spec->last, series->method);
    return arena_printf(arena, "%s%s%s%s", method, last ? ", last iterate" : "", selection->spec->overlay ? " on " : "",
                        selection->spec->overlay ? problem : "");
}

static bool is_in_panel(const Builder *b, const Series *series, const char *split_value)
{
    if (b->spec->methods.count > 0 && !words_contain(b->spec->methods, series->method))
        return false;
    const char *own = split_value ? series_value(&b->figure->arena, series, b->selection->spec->split) : "";
    return !*own || strcmp(own, split_value) == 0;
}

static void add_series(Builder *b, const char *split_value)
{
    const Selection *selection = b->selection;
    Line *lower = b->spec->by == BY_PARAMETER
                      ? figure_add_line(b->figure, b->panel, LINE_GUIDE, STYLE_LOWER_BOUND, selection->count)
                      : NULL;
    for (const Series *series = selection->series; series < selection->series + selection->count; series++) {
        if (!is_in_panel(b, series, split_value))
            continue;
        const int style = figure_legend_style(b->figure, legend_text(b, series), 0);
        if (!lower) {
            add_history(b, series, style);
            continue;
        }
        Line *curve = NULL;
        for (size_t k = 0; k < b->panel->line_count; k++)
            curve = b->panel->lines[k].role == LINE_CURVE && b->panel->lines[k].style == style ? &b->panel->lines[k]
                                                                                               : curve;
        curve = curve ? curve : add_pair(b, style, selection->count);
        const Vertex known = curve ? add_final(b, series, curve) : (Vertex){NAN, NAN, NAN, NAN};
        lower = b->panel->lines;
        if (lower && isfinite(known.x + known.y))
            lower->vertex[lower->count++] = known;
    }
    for (size_t k = 0; lower && k < b->panel->line_count; k++)
        sort_by_x(&b->panel->lines[k]);
}

/* A line is followed down to the floor and breaks off there. */
static void cut_at_floor(Line *line, double floor)
{
    bool was_above = false;
    for (size_t k = 0; k < line->count; k++) {
        Vertex *v = &line->vertex[k];
        const bool above = v->y > floor, beside_one_above = was_above || (k + 1 < line->count && v[1].y > floor);
        was_above = above;
        if (!above && !isnan(v->y))
            v->y = beside_one_above && floor > 0 ? floor : NAN;
        v->low = fmax(v->low, floor);
        v->high = fmax(v->high, floor);
    }
}

static void widen(Range *range, double value)
{
    if (isfinite(value))
        *range = (Range){fmin(range->min, value), fmax(range->max, value)};
}

static void measure_lines(Builder *b)
{
    Panel *panel = b->panel;
    size_t kept = 0;
    for (Line *line = panel->lines; line && line < panel->lines + panel->line_count; line++) {
        size_t drawn = 0;
        if (b->floor > 0 || panel->log_y)
            cut_at_floor(line, b->floor);
        for (Vertex *v = line->vertex; v < line->vertex + line->count; v++) {
            v->y = panel->log_x && v->x <= 0 ? NAN : v->y;
            if (line->role == LINE_CURVE && (v->x > 0 || !panel->log_x))
                widen(&panel->x, v->x);
            if (isnan(v->y) || (line->role == LINE_BOUND && !b->selection->spec->bounds))
                continue;
            widen(&panel->y, v->y);
            if (line->has_band) {
                widen(&panel->y, v->low > 0 || !panel->log_y ? v->low : NAN);
                widen(&panel->y, v->high);
            }
            if (drawn++ == 0 && line->role == LINE_CURVE)
                b->start = fmax(b->start, v->y);
        }
        if (drawn == 0)
            continue;
        if (line->role != LINE_CURVE)
            figure_legend_style(b->figure, line->role == LINE_BOUND ? "theorem's bound" : "lower bound",
                                line->role == LINE_BOUND ? STYLE_BOUND : STYLE_LOWER_BOUND);
        panel->lines[kept++] = *line;
    }
    panel->line_count = kept;
}

static void settle_ranges(Builder *b)
{
    Panel *panel = b->panel;
    if (!(panel->x.min < panel->x.max))
        panel->x = panel->x.min == panel->x.max && panel->x.min > 0 ? (Range){panel->x.min / 2, panel->x.min * 2}
                                                                    : (Range){1, 10};
    if (!panel->log_x && b->spec->by != BY_PARAMETER)
        panel->x.min = 0;
    if (!(panel->y.min <= panel->y.max))
        panel->y = (Range){fmax(b->floor, 1e-16), 1};
    if (panel->log_y) {
        const double top = b->start > 0 ? fmin(panel->y.max, HEADROOM * fmax(b->start, 1)) : panel->y.max;
        panel->y = (Range){fmax(b->floor, panel->y.min / 3), fmax(top * 3, 30 * fmax(b->floor, panel->y.min / 3))};
    } else {
        const double margin =
            panel->y.max > panel->y.min ? 0.04 * (panel->y.max - panel->y.min) : 1 + fabs(panel->y.max);
        panel->y = (Range){panel->y.min - margin, panel->y.max + margin};
    }
}

static void add_guide(Builder *b, int order)
{
    const Range x = b->panel->x, y = b->panel->y;
    const double start = fmin(b->start, y.max), end = fmin(x.max, x.min * pow(start / y.min, 1.0 / order));
    const int style = figure_legend_style(b->figure, order == 1 ? "O(1/N)" : "O(1/N\u00b2)",
                                          order == 1 ? STYLE_ORDER_1 : STYLE_ORDER_2);
    Line *line = figure_add_line(b->figure, b->panel, LINE_GUIDE, style, 2);
    if (!line)
        return;
    line->vertex[line->count++] = (Vertex){x.min, start, NAN, NAN};
    line->vertex[line->count++] = (Vertex){end, fmax(y.min, start * pow(x.min / end, order)), NAN, NAN};
}

static void add_panel(Builder *b, const PanelSpec *spec, const char *split_value)
{
    const FigureSpec *whole = b->selection->spec;
    Panel *panel = b->panel = figure_add_panel(b->figure);
    if (!panel)
        return;
    b->spec = spec;
    b->floor = b->start = 0;
    panel->log_x = spec->log_x;
    panel->log_y = spec->log_y;
    panel->x_label = spec->by == BY_PARAMETER ? whole->x_parameter : spec->by == BY_SECONDS ? "seconds" : "iteration N";
    panel->y_label = spec->quantity->caption;
    const char *title = split_value ? arena_printf(&b->figure->arena, "%s = %s", whole->split, split_value) : "";
    add_series(b, split_value);
    measure_lines(b);
    panel->title = !title ? "" : !*title && panel->line_count == 0 ? "nothing above the reference's accuracy" : title;
    settle_ranges(b);
    for (int order = 1;
         order <= 2 && whole->guides && spec->log_x && spec->log_y && spec->by == BY_ITERATION && b->start > 0; order++)
        add_guide(b, order);
}

static size_t find_splits(const Builder *b, const char **values)
{
    size_t count = 0;
    for (size_t k = 0; b->selection->spec->split && k < b->selection->count && count < MOST_SPLITS; k++) {
        values[count] = series_value(&b->figure->arena, &b->selection->series[k], b->selection->spec->split);
        size_t first = 0;
        while (strcmp(values[first], values[count]) != 0)
            first++;
        count += first == count && *values[count];
    }
    return count;
}

void build_curves(const Selection *selection, Figure *figure)
{
    const FigureSpec *spec = selection->spec;
    Builder b = {.selection = selection, .figure = figure};
    const char *split[MOST_SPLITS] = {NULL};
    const size_t splits = find_splits(&b, split);
    for (size_t k = 0; k < spec->panel_count; k++)
        for (size_t s = 0; s == 0 || s < splits; s++)
            add_panel(&b, &spec->panel[k], splits ? split[s] : NULL);
    history_free(&b.history);

    const size_t across = splits > 1 ? splits : spec->panel_count;
    figure->columns = spec->columns                                            ? spec->columns
                      : across <= 3                                            ? across
                      : across == 4 && (splits <= 1 || spec->panel_count == 1) ? 2
                      : across == 4                                            ? 4
                                                                               : 3;
    char note[300] = "";
    if (spec->all_last)
        text_append(note, sizeof note, "Last iterates. ");
    if (b.most_seeds > 1)
        text_append(note, sizeof note, "Median and range over %s%ld seeds.",
                    b.most_seeds > MOST_SEEDS ? "the first " : "",
                    b.most_seeds > MOST_SEEDS ? MOST_SEEDS : b.most_seeds);
    figure->note = arena_string(&figure->arena, note);
}
