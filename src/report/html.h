/* The report: one page that holds its own style, script and data. The script draws the figures and the table. */
#ifndef REPORT_HTML_H
#define REPORT_HTML_H

#include "report/figure.h"

/* Called in this order, with html_figure once for each figure. */
bool html_begin(FILE *out, Store *store, FbError *error);
void html_figure(FILE *out, const Figure *figure);
/* Adds the runs that are chosen, with their experiments and provenance. */
bool html_end(FILE *out, Store *store, FbError *error);

#endif
