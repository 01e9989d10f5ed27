/* Matrices and vectors from Matrix Market files, in every real form, or from CSV. */
#ifndef FORMATS_MATRIX_FILE_H
#define FORMATS_MATRIX_FILE_H

#include "formats/text_file.h"
#include "linalg/matrix.h"

/* The largest number of rows or columns of anything read. */
enum { LARGEST_DIMENSION = 100000000 };

/* The content tells the format. The result is dense or sparse, and `arena` owns it. */
bool matrix_parse(TextFile *file, bool may_be_infinite, Arena *arena, FbMatrix *matrix, FbError *error);
bool matrix_read(const char *path, bool may_be_infinite, Arena *arena, FbMatrix *matrix, FbError *error);

#endif
