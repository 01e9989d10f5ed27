/* Performance profiles, as in Dolan and Moré, "Benchmarking optimization software with performance profiles".
 * Each instance is a problem and each setting of a method a solver. A run that was skipped counts as unsolved. */
#include "base/text.h"
#include "formats/name_table.h"
#include "report/figure.h"
#include "report/success.h"

#include <math.h>

enum { MOST_STEPS = 500 };

typedef struct {
    NameTable names; /* numbers the instances */
    Cost *cost;      /* MOST_CURVES solvers for each */
    size_t instances;
    bool overflow;
} Costs;

static Cost *costs_of_instance(Costs *costs, Arena *arena, const RunRecord *record)
{
    char name[64] = "";
    text_append(name, sizeof name, "%ld %ld", record->variant, record->seed);
    const int known = name_table_find(&costs->names, name);
    if (known >= 0)
        return &costs->cost[(size_t)known * MOST_CURVES];
    Cost *row = name_table_add(&costs->names, arena, name) >= 0
                    ? arena_push(arena, &costs->cost, &costs->instances, MOST_CURVES * sizeof *row)
                    : NULL;
    for (int k = 0; row && k < MOST_CURVES; k++)
        row[k] = (Cost){INFINITY, INFINITY};
    return row;
}

static void gather(const Selection *selection, Figure *figure, Costs *costs)
{
    History history = {0};
    for (const Series *series = selection->series; series < selection->series + selection->count; series++) {
        const char *name = selection_caption(selection, &figure->arena, series->method, series->method_sweep);
        const bool last = selection_quantity(selection, series, quantity_of(COLUMN_GAP))->column == COLUMN_LAST_GAP;
        const int solver = figure_legend_style(figure, name, 0);
        if (solver >= MOST_CURVES) {
            figure->legend_count--;
            costs->overflow = true;
            continue;
        }
        sqlite3_stmt *runs = catalog_series_runs(selection->store, series->experiment, series->series);
        for (RunRecord record; catalog_next(selection->store, runs, &record);) {
            Cost *row = record.evidence.certified ? costs_of_instance(costs, &figure->arena, &record) : NULL;
            catalog_history(selection->store, record.id, &history);
            if (row)
                row[solver] = cost_to_reach(&record, &history, selection->spec->tolerance, last);
        }
    }
    history_free(&history);
}

static double ratio_to_best(const Cost *row, int solver, Abscissa by)
{
    double best = INFINITY;
    for (int k = 0; k < MOST_CURVES; k++)
        best = fmin(best, by == BY_SECONDS ? row[k].seconds : row[k].iterations);
    const double own = by == BY_SECONDS ? row[solver].seconds : row[solver].iterations;
    return isinf(own) ? INFINITY : own == best ? 1 : own / best;
}

static void add_panel(Figure *figure, const Costs *costs, Abscissa by)
{
    const size_t count = costs->instances, stride = count / MOST_STEPS + 1;
    double *ratio = arena_doubles(&figure->arena, count), largest = 2;
    Panel *panel = ratio ? figure_add_panel(figure) : NULL;
    for (int solver = 0; panel && solver < (int)figure->legend_count; solver++) {
        Line *line = figure_add_line(figure, panel, LINE_STEPS, solver, MOST_STEPS + 4);
        if (!line)
            return;
        for (size_t k = 0; k < count; k++)
            ratio[k] = ratio_to_best(&costs->cost[k * MOST_CURVES], solver, by);
        median_of(ratio, count);
        line->vertex[line->count++] = (Vertex){1, 0, NAN, NAN};
        for (size_t k = 0; k < count && isfinite(ratio[k]); k++) {
            if (ratio[k] != line->vertex[line->count - 1].x && k % stride != 0 && k + 1 < count &&
                isfinite(ratio[k + 1]))
                continue;
            line->count += ratio[k] != line->vertex[line->count - 1].x;
            line->vertex[line->count - 1] = (Vertex){ratio[k], (double)(k + 1) / (double)count, NAN, NAN};
            largest = fmax(largest, ratio[k]);
        }
    }
    if (!panel)
        return;
    for (Line *line = panel->lines; line < panel->lines + panel->line_count; line++) {
        const double solved = line->vertex[line->count - 1].y;
        line->vertex[line->count++] = (Vertex){1.5 * largest, solved, NAN, NAN};
    }
    panel->log_x = true;
    panel->x = (Range){1, 1.5 * largest};
    panel->y = (Range){-0.02, 1.02};
    panel->x_label = by == BY_SECONDS ? "time, over the fastest method's" : "iterations, over the fewest of any method";
    panel->y_label = "share of problems solved";
}

void build_profile(const Selection *selection, Figure *figure)
{
    Costs costs = {0};
    gather(selection, figure, &costs);
    for (size_t k = 0; costs.instances > 0 && k < selection->spec->panel_count; k++)
        add_panel(figure, &costs, selection->spec->panel[k].by);
    figure->columns = figure->panel_count;

    char note[400] = "";
    describe_success(number_text(selection->spec->tolerance).text, note, sizeof note);
    text_append(note, sizeof note, " %zu problems%s.%s", costs.instances,
                selection->spec->all_last ? ", last iterates" : "",
                costs.overflow ? " Only the first ten settings are compared." : "");
    figure->note = arena_string(&figure->arena, note);
}
