/* A sweep of two parameters as a grid of colours, with the cells inside the theorem's hypotheses marked. */
#include "base/text.h"
#include "formats/name_table.h"
#include "report/figure.h"
#include "report/success.h"

#include <math.h>

enum { MOST_SEEDS = 200, MOST_CELLS = 250000 };

typedef struct {
    int index[2];
    double position[2]; /* the parameters' values, which put the ticks in order */
    double value;
    bool inside;
} Cell;

static double value_of(const Selection *selection, const Series *series, const RunRecord *record, History *history)
{
    const FigureSpec *spec = selection->spec;
    const Quantity *quantity =
        selection_quantity(selection, series, spec->colours_cost ? quantity_of(COLUMN_GAP) : spec->panel->quantity);
    if (spec->colours_cost) {
        catalog_history(selection->store, record->id, history);
        const Cost cost = cost_to_reach(record, history, spec->tolerance, quantity->column == COLUMN_LAST_GAP);
        return spec->panel->by == BY_SECONDS ? cost.seconds : cost.iterations;
    }
    const double size = fabs(record->final.value[quantity->column]);
    return record->evidence.diverged || isnan(size) ? INFINITY : fmax(size, record->evidence.floor[quantity->floor]);
}

static void measure_cell(const Selection *selection, const Series *series, History *history, Cell *cell)
{
    double values[MOST_SEEDS];
    size_t count = 0;
    cell->inside = true;
    sqlite3_stmt *runs = catalog_series_runs(selection->store, series->experiment, series->series);
    for (RunRecord record; count < MOST_SEEDS && catalog_next(selection->store, runs, &record);) {
        values[count++] = value_of(selection, series, &record, history);
        cell->inside &= *record.theorem && !*record.evidence.outside;
        cell->position[0] = catalog_number(selection->store, &record, selection->spec->x_parameter);
        cell->position[1] = catalog_number(selection->store, &record, selection->spec->y_parameter);
    }
    sqlite3_reset(runs);
    cell->value = median_of(values, count);
}

/* Renumbers the cells along one axis by value; choices, which have none, keep their order. */
static void order_axis(Arena *arena, Cell *cells, size_t count, int axis, const NameTable *ticks, Grid *grid)
{
    const size_t size = grid->size[axis] = ticks->count;
    double *position = arena_doubles(arena, size);
    int *rank = ARENA_NEW(arena, int, size);
    grid->ticks[axis] = ARENA_NEW(arena, const char *, size);
    if (arena->failed)
        return;
    for (size_t k = count; k-- > 0;)
        position[cells[k].index[axis]] = isnan(cells[k].position[axis]) ? 0 : cells[k].position[axis];
    for (size_t i = 0; i < size; i++) {
        for (size_t j = 0; j < size; j++)
            rank[i] += position[j] < position[i] || (position[j] == position[i] && j < i);
        grid->ticks[axis][rank[i]] = ticks->names[i];
    }
    for (size_t k = 0; k < count; k++)
        cells[k].index[axis] = rank[cells[k].index[axis]];
}

static void fill_grid(Figure *figure, Grid *grid, const Cell *cells, size_t count)
{
    grid->value = arena_filled(&figure->arena, grid->size[0] * grid->size[1], NAN);
    grid->inside = ARENA_NEW(&figure->arena, bool, grid->size[0] * grid->size[1]);
    grid->range = (Range){INFINITY, 0};
    for (const Cell *cell = cells; grid->inside && cell < cells + count; cell++) {
        const size_t at = (size_t)cell->index[1] * grid->size[0] + (size_t)cell->index[0];
        grid->inside[at] = cell->inside;
        if (!(cell->value > 0 && isfinite(cell->value)))
            continue;
        grid->value[at] = cell->value;
        grid->range = (Range){fmin(grid->range.min, cell->value), fmax(grid->range.max, cell->value)};
    }
    if (!(grid->range.min < grid->range.max))
        grid->range = grid->range.max > 0 ? (Range){grid->range.max / 2, grid->range.max * 2} : (Range){1, 10};
}

void build_heatmap(const Selection *selection, Figure *figure)
{
    const FigureSpec *spec = selection->spec;
    Arena *arena = &figure->arena;
    NameTable ticks[2] = {0};
    History history = {0};
    Cell *cells = ARENA_NEW(arena, Cell, selection->count);
    for (size_t k = 0; cells && k < selection->count; k++) {
        measure_cell(selection, &selection->series[k], &history, &cells[k]);
        for (int axis = 0; axis < 2; axis++) {
            const char *tick = series_value(arena, &selection->series[k], axis ? spec->y_parameter : spec->x_parameter);
            const int known = name_table_find(&ticks[axis], tick);
            cells[k].index[axis] = known >= 0 ? known : name_table_add(&ticks[axis], arena, tick);
        }
    }
    history_free(&history);
    Panel *panel = !arena->failed && ticks[0].count * ticks[1].count <= MOST_CELLS ? figure_add_panel(figure) : NULL;
    for (int axis = 0; panel && axis < 2; axis++)
        order_axis(arena, cells, selection->count, axis, &ticks[axis], &panel->grid);
    if (!panel || arena->failed)
        return;
    fill_grid(figure, &panel->grid, cells, selection->count);
    panel->x_label = spec->x_parameter;
    panel->y_label = spec->y_parameter;
    panel->grid.caption = !spec->colours_cost
                              ? selection_quantity(selection, selection->series, spec->panel->quantity)->caption
                          : spec->panel->by == BY_SECONDS ? "seconds to solve"
                                                          : "iterations to solve";
    figure->columns = 1;

    char note[400] = "";
    text_append(note, sizeof note, "Outlined: inside the hypotheses. Grey: %s. ",
                spec->colours_cost ? "not solved" : "diverged");
    if (spec->colours_cost)
        describe_success(number_text(spec->tolerance).text, note, sizeof note);
    figure->note = arena_string(arena, note);
}
