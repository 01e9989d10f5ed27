/* A figure as numbers and words, which gnuplot.c and html.c each draw in their own way. */
#ifndef REPORT_FIGURE_H
#define REPORT_FIGURE_H

#include "experiment/figure_spec.h"
#include "linalg/spectrum.h"
#include "model/notes.h"
#include "store/catalog.h"

enum { MOST_CURVES = 10, FIGURE_NAME_SIZE = 120 };

/* A legend entry's style is a curve's number, from 0, or one of these. */
enum { STYLE_BOUND = -1, STYLE_ORDER_1 = -2, STYLE_ORDER_2 = -3, STYLE_LOWER_BOUND = -4 };

typedef enum { LINE_CURVE, LINE_STEPS, LINE_BOUND, LINE_GUIDE } LineRole;

typedef struct {
    double x, y, low, high; /* y is NaN where the line breaks; low and high are the band over seeds */
} Vertex;

typedef struct {
    LineRole role;
    int style;
    bool has_band;
    Vertex *vertex;
    size_t count;
} Line;

typedef struct {
    const char **ticks[2]; /* along x, then y */
    size_t size[2];
    double *value; /* x runs fastest; NaN for a cell without one */
    bool *inside;  /* the theorem's hypotheses hold */
    const char *caption;
    Range range;
} Grid;

typedef struct {
    const char *title, *x_label, *y_label;
    bool log_x, log_y;
    Range x, y;
    Line *lines;
    size_t line_count;
    Grid grid;       /* for a heat map */
    Picture picture; /* for images */
} Panel;

typedef struct {
    const char *text;
    int style;
} LegendEntry;

typedef struct {
    Arena arena;
    FigureKind kind;
    char name[FIGURE_NAME_SIZE]; /* safe as a file's name */
    const char *title, *note;
    Panel *panels;
    size_t panel_count, columns;
    LegendEntry *legend;
    size_t legend_count;
} Figure;

/* NULL without memory. */
Panel *figure_add_panel(Figure *figure);
Line *figure_add_line(Figure *figure, Panel *panel, LineRole role, int style, size_t capacity);
/* The style of the entry with that text, which is added if new; `style` is a STYLE_ value, or 0 for the next curve. */
int figure_legend_style(Figure *figure, const char *text, int style);

/* Some series, as a figure's section selects them. Their texts are the arena's. */
typedef struct {
    Store *store;
    const FigureSpec *spec;
    const Series *series;
    size_t count;
} Selection;

/* The quantity itself, or its value at the last iterate if the section asks that of the method. */
const Quantity *selection_quantity(const Selection *selection, const Series *series, const Quantity *quantity);
/* A swept parameter of the series' method or problem; empty if it is not swept. */
const char *series_value(Arena *arena, const Series *series, const char *name);
/* The label with the swept values that the figure does not show in some other way. */
const char *selection_caption(const Selection *selection, Arena *arena, const char *label, const char *sweep);

/* One builder for each kind, in the file of its name. A figure left with no panel is not drawn. */
void build_curves(const Selection *selection, Figure *figure);
void build_profile(const Selection *selection, Figure *figure);
void build_heatmap(const Selection *selection, Figure *figure);
void build_images(const Selection *selection, Figure *figure);

/* Sorts the values. The result is NaN if there are none. */
double median_of(double *values, size_t count);

#endif
