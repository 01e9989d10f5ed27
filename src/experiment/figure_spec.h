/* What a [figure] section asks for. */
#ifndef EXPERIMENT_FIGURE_SPEC_H
#define EXPERIMENT_FIGURE_SPEC_H

#include "experiment/document.h"
#include "model/history.h"

enum { MOST_PANELS = 8, MOST_CONDITIONS = 8 };

typedef enum { FIGURE_CURVES, FIGURE_PROFILE, FIGURE_HEATMAP, FIGURE_IMAGES } FigureKind;
typedef enum { BY_ITERATION, BY_SECONDS, BY_PARAMETER } Abscissa;

typedef struct {
    const Quantity *quantity;
    Abscissa by;
    bool log_x, log_y;
    Words methods; /* empty for all of the figure's */
} PanelSpec;

typedef struct {
    const char *label, *title; /* `label` is NULL for the figure that every problem gets by default */
    FigureKind kind;
    Words problems, methods; /* empty for all */
    Words last;              /* methods whose last iterate is drawn, in place of their output */
    bool all_last;
    PanelSpec panel[MOST_PANELS];
    size_t panel_count, columns;
    bool bounds, guides, overlay;
    const char *x_parameter, *y_parameter, *split; /* NULL if unused */
    bool uses_kkt, uses_time; /* it needs the KKT residuals to be measured; it shows or compares seconds */
    double tolerance;
    bool colours_cost; /* a heat map shows what it costs to reach the tolerance, not a final value */

    struct {
        const char *name, *value;
    } where[MOST_CONDITIONS];
    size_t where_count;

    /* Every parameter that the section names, for the experiment to check. */
    struct {
        const char *name;
        const char *const *alternatives; /* other words that the key takes */
        Place place;
    } swept[MOST_CONDITIONS + MOST_PANELS + 2];
    size_t swept_count;
} FigureSpec;

FigureSpec figure_spec_default(void);
bool figure_spec_read(Arena *arena, const Document *document, const Section *section, FigureSpec *spec, FbError *error);

#endif
