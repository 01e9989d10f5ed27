/* Small convex problems that are hard on arithmetic: rows, columns and costs spread over many decades, dependent rows,
 * image and stacked operators, and named terms. Each has a planted saddle point, up to the rounding of its data. */
#ifndef TESTS_HARD_PROBLEMS_H
#define TESTS_HARD_PROBLEMS_H

#include "support.h"

typedef enum {
    FAMILY_PLAIN,
    FAMILY_SCALED,
    FAMILY_DEPENDENT,
    FAMILY_IMAGE,
    FAMILY_STACKED,
    FAMILY_NAMED,
    FAMILY_COUNT
} Family;
extern const char *const family_names[FAMILY_COUNT];
/* Successive seeds take the families in turn, some more often than others. */
Family family_for_seed(unsigned long seed);

/* NULL if the rounding of its data made it infeasible or unbounded, as the error then says. */
Instance *family_instance(Family family, int blocks, FbError *error);

/* Factors around 1 that are spread over that many decades. */
double *spread(Arena *arena, size_t count, double decades);
/* Entry by entry; NULL stays NULL. */
double *divided(Arena *arena, const double *values, const double *by, size_t count);
/* The same block in other units: x = column x', each row times its factor, and the objective times `cost`. */
void change_units(Arena *arena, FbBlock *block, const double *row, const double *column, double cost);

#endif
