/* A results folder's figures/ and report.html. */
#ifndef REPORT_PUBLISH_H
#define REPORT_PUBLISH_H

#include "store/catalog.h"

typedef struct {
    bool plots, report;
    bool all;           /* every stored experiment, not just the last */
    bool only_if_stale; /* do nothing if they were made from the database as it is, and are all still there */
    void (*warn)(void *context, const char *message);
} Publication;

/* Sets *drawn unless gnuplot is missing, in which case the data and scripts are still written. */
bool publish(Store *store, const char *folder, const Publication *publication, bool *drawn, FbError *error);

#endif
