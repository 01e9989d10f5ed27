/* Labelled samples of two classes, from a LIBSVM file or from CSV with a header. */
#ifndef FORMATS_SAMPLES_H
#define FORMATS_SAMPLES_H

#include "formats/text_file.h"
#include "linalg/matrix.h"

typedef struct {
    FbMatrix features; /* a row for each sample */
    double *signs;     /* +1 for the larger label, or the later in the alphabet, and -1 for the other */
} Samples;

/* The content tells the format. `label` names the CSV column of the classes. */
bool samples_parse(TextFile *file, const char *label, Arena *arena, Samples *samples, FbError *error);

#endif
