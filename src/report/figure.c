#include "report/figure.h"

#include "base/sweep_text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

Panel *figure_add_panel(Figure *figure)
{
    Panel *panel = ARENA_PUSH(&figure->arena, figure->panels, figure->panel_count);
    if (panel)
        *panel =
            (Panel){.title = "", .x_label = "", .y_label = "", .x = {INFINITY, -INFINITY}, .y = {INFINITY, -INFINITY}};
    return panel;
}

Line *figure_add_line(Figure *figure, Panel *panel, LineRole role, int style, size_t capacity)
{
    Vertex *vertices = ARENA_NEW(&figure->arena, Vertex, capacity);
    Line *line = vertices ? ARENA_PUSH(&figure->arena, panel->lines, panel->line_count) : NULL;
    if (line)
        *line = (Line){.role = role, .style = style, .vertex = vertices};
    return line;
}

int figure_legend_style(Figure *figure, const char *text, int style)
{
    int curves = 0;
    for (size_t k = 0; text && k < figure->legend_count; k++) {
        if ((figure->legend[k].style < 0) == (style < 0) && strcmp(figure->legend[k].text, text) == 0)
            return figure->legend[k].style;
        curves += figure->legend[k].style >= 0;
    }
    if (!text || !ARENA_PUSH(&figure->arena, figure->legend, figure->legend_count))
        return style;
    /* Curves come first, in the order in which they were drawn. */
    const size_t at = style < 0 ? figure->legend_count - 1 : (size_t)curves;
    memmove(figure->legend + at + 1, figure->legend + at, (figure->legend_count - 1 - at) * sizeof *figure->legend);
    figure->legend[at] = (LegendEntry){text, style < 0 ? style : curves};
    return figure->legend[at].style;
}

const Quantity *selection_quantity(const Selection *selection, const Series *series, const Quantity *quantity)
{
    const bool last = selection->spec->all_last || words_contain(selection->spec->last, series->method);
    return last && quantity->last != NO_COLUMN ? quantity_of(quantity->last) : quantity;
}

const char *series_value(Arena *arena, const Series *series, const char *name)
{
    const Caption own = sweep_value(series->method_sweep, name);
    const char *value = arena_string(arena, *own.text ? own.text : sweep_value(series->problem_sweep, name).text);
    return value ? value : "";
}

const char *selection_caption(const Selection *selection, Arena *arena, const char *label, const char *sweep)
{
    const FigureSpec *spec = selection->spec;
    const char *const shown[] = {spec->x_parameter, spec->y_parameter, spec->split};
    Caption rest = sweep_without(sweep, "");
    for (size_t k = 0; k < 3 + spec->where_count; k++)
        if (k >= 3 || shown[k])
            rest = sweep_without(rest.text, k < 3 ? shown[k] : spec->where[k - 3].name);
    const char *caption = arena_string(arena, sweep_caption(label, rest.text).text);
    return caption ? caption : "";
}

static int compare_doubles(const void *a, const void *b)
{
    const double x = *(const double *)a, y = *(const double *)b;
    return isnan(x) || isnan(y) ? !!isnan(x) - !!isnan(y) : (x > y) - (x < y);
}

double median_of(double *values, size_t count)
{
    if (count == 0)
        return NAN;
    qsort(values, count, sizeof *values, compare_doubles);
    return count % 2 ? values[count / 2] : values[count / 2 - 1] / 2 + values[count / 2] / 2;
}
