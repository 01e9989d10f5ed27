/* MPS and QPS files, in fixed or free form:
 *
 *     minimise  x'Qx/2 + c'x + constant   subject to   row_lower <= Ax <= row_upper,   lower <= x <= upper
 */
#ifndef FORMATS_MPS_H
#define FORMATS_MPS_H

#include "formats/text_file.h"
#include "linalg/matrix.h"

typedef struct {
    FbMatrix A, Q; /* sparse; A has no row for the objective or for other free rows */
    double *c, constant;
    double *lower, *upper, *row_lower, *row_upper;
    bool negated; /* the file maximises, so this is minus its objective */
} QuadraticProgram;

bool mps_parse(const TextFile *file, Arena *arena, QuadraticProgram *program, FbError *error);

#endif
