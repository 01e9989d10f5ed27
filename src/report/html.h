/* The report: one page that holds its own style, script and data. The script draws the figures and the table. */
#ifndef REPORT_HTML_H
#define REPORT_HTML_H

#include "report/figure.h"

/* A page begins and ends with these, and has any of the others between them. */
bool html_begin(FILE *out, const char *title, FbError *error);
bool html_end(FILE *out, FbError *error);

void html_element(FILE *out, const char *tag, const char *text);
void html_figure(FILE *out, const Figure *figure);
/* The runs that are chosen, with their experiments and provenance. */
void html_runs(FILE *out, Store *store);

#endif
