/* Small convex problems that are hard on arithmetic: rows, columns and costs spread over many decades, dependent rows,
 * and image and stacked operators. Each has a planted saddle point, up to the rounding of its data. */
#ifndef TESTS_HARD_PROBLEMS_H
#define TESTS_HARD_PROBLEMS_H

#include "support.h"

typedef enum { FAMILY_PLAIN, FAMILY_SCALED, FAMILY_DEPENDENT, FAMILY_IMAGE, FAMILY_STACKED, FAMILY_COUNT } Family;
extern const char *const family_names[FAMILY_COUNT];

/* NULL if the rounding of its data made it infeasible or unbounded, as the error then says. */
Instance *family_instance(Family family, int blocks, FbError *error);

#endif
