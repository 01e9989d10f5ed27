/* Writes a figure's data and a self-contained script, and has gnuplot draw it as PNG, SVG and PDF. */
#ifndef REPORT_GNUPLOT_H
#define REPORT_GNUPLOT_H

#include "base/process.h"
#include "report/figure.h"

enum { MOST_GNUPLOTS = 16 };

/* Several figures are drawn at once. Zero it, then set `folder` and `available`. */
typedef struct {
    Path folder;
    bool available; /* without gnuplot, only the data and the scripts are written */
    Child child[MOST_GNUPLOTS];
    char name[MOST_GNUPLOTS][FIGURE_NAME_SIZE];
    size_t started, finished;
} Plotter;

bool plotter_draw(Plotter *plotter, const Figure *figure, FbError *error);
/* Waits for them all. */
bool plotter_finish(Plotter *plotter, FbError *error);

#endif
