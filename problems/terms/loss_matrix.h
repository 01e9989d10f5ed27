/* The parameter C, which the smooth terms share. */
#ifndef TERMS_LOSS_MATRIX_H
#define TERMS_LOSS_MATRIX_H

#include <flagbench/term.h>

#include <math.h>

#define LOSS_MATRIX_PARAMETER(Struct)                                                                          \
    {                                                                                                          \
        FB_FIELD(Struct, C, FB_ARRAY), .fallback = "1", .help = "a matrix, or a number for that multiple of I" \
    }

static inline bool take_loss_matrix(const FbArray *C, FbLoss *term, FbError *error)
{
    if (C->matrix.rows == 0 && !isfinite(C->input.number))
        return fb_refuse(error, "C cannot be %g", C->input.number);
    term->C = C->matrix.rows > 0 ? C->matrix : fb_identity(term->C.cols, C->input.number);
    return true;
}

#endif
