#include "formats/image.h"

#include "base/error.h"
#include "base/files.h"
#include "base/system.h"
#include "formats/text_file.h"

#include <ctype.h>
#include <math.h>
#include <png.h>
#include <string.h>

/* Deflate packs at most about this many bits into one, which bounds what a PNG header can truthfully claim. */
static const double MOST_PIXELS_PER_BYTE = 8 * 1100;

typedef struct {
    const char *path;
    const unsigned char *next, *end;
    Arena *arena, scratch;
    Image *image;
    FbError *error;
} Reader;

static bool allocate(Reader *r, size_t width, size_t height, double pixels_per_byte)
{
    if (width * height < 2 || width > LARGEST_IMAGE_SIDE || height > LARGEST_IMAGE_SIDE)
        return refuse_at(r->error, r->path, 0, "the image is %zu by %zu; the limits are two pixels, and %d each way",
                         width, height, LARGEST_IMAGE_SIDE);
    const double pixels = (double)width * (double)height;
    if (pixels > pixels_per_byte * (double)(r->end - r->next))
        return refuse_at(r->error, r->path, 0, "the header claims %zu by %zu pixels, more than the file holds", width,
                         height);
    if (!memory_allows(pixels * DOUBLES_PER_PIXEL * sizeof(double), "denoising an image of this size", r->error))
        return error_prefix(r->error, "%s: ", r->path);
    *r->image = (Image){width, height, arena_doubles(r->arena, width * height)};
    return r->image->pixels || error_no_memory(r->error);
}

static bool pgm_number(Reader *r, size_t *number)
{
    for (bool comment = false; r->next < r->end && (comment || isspace(*r->next) || *r->next == '#'); r->next++)
        comment = *r->next == '#' || (comment && *r->next != '\n' && *r->next != '\r');
    if (r->next == r->end || !isdigit(*r->next))
        return refuse_at(r->error, r->path, 0,
                         r->next == r->end ? "the PGM file is cut short"
                                           : "the PGM file has something other than a whole number");
    for (*number = 0; r->next < r->end && isdigit(*r->next); r->next++)
        *number = *number > 1000000000 ? *number : 10 * *number + (size_t)(*r->next - '0');
    return true;
}

static bool parse_pgm(Reader *r)
{
    const bool binary = r->next[1] == '5';
    size_t width = 0, height = 0, white = 0;
    r->next += 2;
    if (!pgm_number(r, &width) || !pgm_number(r, &height) || !pgm_number(r, &white))
        return false;
    if (white < 1 || white > 65535)
        return refuse_at(r->error, r->path, 0, "the largest grey value is %zu; it must be 1 to 65535", white);
    const size_t bytes = white > 255 ? 2 : 1;
    const bool ends_in_crlf =
        (size_t)(r->end - r->next) == 2 + width * height * bytes && memcmp(r->next, "\r\n", 2) == 0;
    r->next += ends_in_crlf ? 2 : r->next < r->end;
    if (!allocate(r, width, height, binary ? 1 / (double)bytes : 1))
        return false;
    for (size_t k = 0; k < width * height; k++) {
        size_t value = 0;
        if (binary)
            value = bytes == 2 ? (size_t)r->next[2 * k] << 8 | r->next[2 * k + 1] : r->next[k];
        else if (!pgm_number(r, &value))
            return false;
        if (value > white)
            return refuse_at(r->error, r->path, 0, "pixel %zu is %zu, above the largest grey value, %zu", k + 1, value,
                             white);
        r->image->pixels[k] = (double)value / (double)white;
    }
    return true;
}

static void on_png_error(png_structp png, const char *message)
{
    const Reader *r = png_get_error_ptr(png);
    refuse_at(r->error, r->path, 0, "the PNG file is damaged: %s", message);
    png_longjmp(png, 1);
}

static void on_png_warning(png_structp png, const char *message) {}

static void on_png_read(png_structp png, png_bytep out, size_t size)
{
    Reader *r = png_get_io_ptr(png);
    if ((size_t)(r->end - r->next) < size)
        png_error(png, "it is cut short");
    memcpy(out, r->next, size);
    r->next += size;
}

static bool read_png_pixels(Reader *r, png_structp png, png_infop info)
{
    png_set_read_fn(png, r, on_png_read);
    png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_NEVER, NULL, -1); /* text and profiles can claim any size */
    png_read_info(png, info);
    const size_t width = png_get_image_width(png, info), height = png_get_image_height(png, info);
    if (!allocate(r, width, height, MOST_PIXELS_PER_BYTE))
        return false;
    png_set_expand_16(png);
    png_set_strip_alpha(png);
    png_set_interlace_handling(png);
    png_read_update_info(png, info);
    const size_t channels = png_get_channels(png, info), stride = png_get_rowbytes(png, info);
    png_bytep data = arena_array(&r->scratch, height, stride), *rows = ARENA_NEW(&r->scratch, png_bytep, height);
    if (!rows)
        return error_no_memory(r->error);
    for (size_t i = 0; i < height; i++)
        rows[i] = data + i * stride;
    png_read_image(png, rows);

    for (size_t k = 0; k < width * height; k++) {
        const png_byte *pixel = data + 2 * channels * k, *green = channels >= 3 ? pixel + 2 : pixel,
                       *blue = channels >= 3 ? pixel + 4 : pixel;
        const int luma = 299 * png_get_uint_16(pixel) + 587 * png_get_uint_16(green) + 114 * png_get_uint_16(blue);
        r->image->pixels[k] = luma / 65535000.0;
    }
    return true;
}

static bool try_png(Reader *r, png_structp png, png_infop info)
{
    if (setjmp(png_jmpbuf(png)))
        return false;
    return read_png_pixels(r, png, info);
}

static bool parse_png(Reader *r)
{
    png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, r, on_png_error, on_png_warning);
    png_infop info = png ? png_create_info_struct(png) : NULL;
    const bool ok = info ? try_png(r, png, info) : error_no_memory(r->error);
    png_destroy_read_struct(&png, &info, NULL);
    arena_free(&r->scratch);
    return ok;
}

static bool is_pgm(const unsigned char *bytes, size_t size)
{
    return size > 2 && bytes[0] == 'P' && (bytes[1] == '2' || bytes[1] == '5');
}

bool image_parse(const char *path, const void *bytes, size_t size, Arena *arena, Image *image, FbError *error)
{
    Reader r = {path, bytes, (const unsigned char *)bytes + size, arena, {0}, image, error};
    if (size >= 8 && png_sig_cmp(bytes, 0, 8) == 0)
        return parse_png(&r);
    if (is_pgm(bytes, size))
        return parse_pgm(&r);

    /* A plain PGM is text, and may have been through an editor. */
    TextFile text;
    bool ok = text_file_decode(&text, &r.scratch, path, bytes, size, error);
    if (ok) {
        r.next = (const unsigned char *)text.next + strspn(text.next, " \t\n");
        r.end = (const unsigned char *)text.next + text.size;
    }
    ok = ok && is_pgm(r.next, (size_t)(r.end - r.next)) && r.next[1] == '2'
             ? parse_pgm(&r)
             : refuse_at(error, path, 0, "is neither a PNG nor a PGM image");
    arena_free(&r.scratch);
    return ok;
}

bool image_read(const char *path, Arena *arena, Image *image, FbError *error)
{
    Arena scratch = {0};
    size_t size = 0;
    const char *bytes = file_read(&scratch, path, &size, error);
    const bool ok = bytes && image_parse(path, bytes, size, arena, image, error);
    arena_free(&scratch);
    return ok;
}

void *image_encode_png(Arena *arena, const Image *image, size_t *size)
{
    png_image header = {.version = PNG_IMAGE_VERSION,
                        .width = (png_uint_32)image->width,
                        .height = (png_uint_32)image->height,
                        .format = PNG_FORMAT_GRAY,
                        .flags = PNG_IMAGE_FLAG_FAST};
    Arena scratch = {0};
    *size = PNG_IMAGE_PNG_SIZE_MAX(header);
    png_bytep grey = arena_array(&scratch, image->width, image->height), encoded = arena_array(&scratch, *size, 1);
    for (size_t k = 0; encoded && k < image->width * image->height; k++)
        grey[k] = (png_byte)(image->pixels[k] > 0 ? 0.5 + 255 * (image->pixels[k] < 1 ? image->pixels[k] : 1) : 0);
    void *png = encoded && png_image_write_to_memory(&header, encoded, size, 0, grey, 0, NULL)
                    ? arena_copy(arena, encoded, *size)
                    : NULL;
    arena_free(&scratch);
    return png;
}
