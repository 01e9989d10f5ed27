/* Grey images: PNG of any colour type and depth, and PGM, in; 8-bit PNG out. */
#ifndef FORMATS_IMAGE_H
#define FORMATS_IMAGE_H

#include "base/arena.h"

enum { LARGEST_IMAGE_SIDE = 32768 };
/* What a denoising run needs at most, which decides whether an image is worth reading. */
enum { DOUBLES_PER_PIXEL = 36 };

typedef struct {
    size_t width, height;
    double *pixels; /* row after row, from 0 to 1 */
} Image;

/* The content tells the format. Colour becomes Rec. 601 luma; transparency and gamma are ignored. */
bool image_parse(const char *path, const void *bytes, size_t size, Arena *arena, Image *image, FbError *error);
bool image_read(const char *path, Arena *arena, Image *image, FbError *error);
/* Values outside 0 to 1 are clipped. NULL without memory. */
void *image_encode_png(Arena *arena, const Image *image, size_t *size);

#endif
