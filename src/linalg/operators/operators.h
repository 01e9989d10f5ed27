/* The operators behind the kinds of FbMatrix that have names of their own, each in the file of its name. */
#ifndef LINALG_OPERATORS_H
#define LINALG_OPERATORS_H

#include "linalg/matrix.h"

extern const FbOperator zero_operator, identity_operator, dense_operator, sparse_operator, differences_operator;

#endif
