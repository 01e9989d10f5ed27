# ---- The style that all figures share ----

font_name = 'DejaVu Sans'
font_size = 9
dots_per_inch = 200

# Okabe and Ito's colours, then three of Tol's; markers tell the curves apart without colour too.
array colour[10] = ['#0072B2', '#D55E00', '#009E73', '#CC79A7', '#E69F00', '#56B4E9', '#000000', '#882255', '#999933', '#332288']
array marker[10] = [7, 5, 9, 13, 11, 6, 4, 8, 12, 10]
curve_width = 1.5
marker_size = 0.5
band_opacity = 0.16

# Styles 1 to 10 are curves. Below 0: a theorem's bound, the two guides, and a lower bound.
array guide_dashes[4] = ['(5,4)', '(1,3)', '(8,3,1,3)', 'solid']
array guide_width[4] = [1.0, 1.1, 0.9, 2.6]
guide_colour = '#707070'
colour_of(style) = style > 0 ? colour[(style - 1) % 10 + 1] : guide_colour
marker_of(style) = marker[(style - 1) % 10 + 1]
pen(style, kind) = sprintf("linecolor rgb '%s' ", colour_of(style)) . \
    (kind > 0 ? sprintf('linewidth %g', curve_width) : sprintf('linewidth %g dashtype %s', guide_width[-kind], guide_dashes[-kind]))

# Sizes are in inches. A kind of figure sets `width` and `height`, then evaluates open_output for each format.
array format[3] = ['png', 'svg', 'pdf']
terminal_of(f) = \
    f == 1 ? sprintf("pngcairo size %d, %d font '%s,%g' fontscale %g linewidth %g pointscale %g dashlength 2.6", \
                     width * dots_per_inch, height * dots_per_inch, font_name, font_size, \
                     dots_per_inch / 96.0, dots_per_inch / 110.0, dots_per_inch / 96.0) : \
    f == 2 ? sprintf("svg size %d, %d font '%s,%g' fontscale 1.333 background 'white' linewidth 0.85 dashlength 2", \
                     width * 96, height * 96, font_name, font_size) : \
             sprintf("pdfcairo size %gin, %gin font '%s,%g' fontscale 0.75 linewidth 1.3 pointscale 0.85 dashlength 2", \
                     width, height, font_name, font_size)
open_output(f) = 'set terminal ' . terminal_of(f) . sprintf("; set output '%s.%s'", name, format[f])
character = font_size * 0.0078
larger(a, b) = a > b ? a : b
smaller(a, b) = a < b ? a : b
rows = (panels + columns - 1) / columns
title_height = 0.36
note_height = strlen(figure_note) ? 0.22 : 0
widest_text = larger(1.12 * strlen(figure_title), 0.88 * strlen(figure_note)) * character + 0.3

add_title_and_note = \
    "set label figure_title at screen 0.5, 1 - 0.17 / height center font sprintf(',%g', 1.1 * font_size) noenhanced;" . \
    "set label figure_note at screen 0.5, 0.13 / height center font sprintf(',%g', 0.88 * font_size) textcolor rgb '#505050' noenhanced"
# Puts the next panel's left, bottom, right and top at these inches.
place(l, b, r, t) = sprintf('set lmargin at screen %f; set bmargin at screen %f; set rmargin at screen %f; set tmargin at screen %f', \
                            l / width, b / height, r / width, t / height)

unset key
set border linewidth 0.7 linecolor rgb '#303030'
set tics nomirror out scale 0.6, 0.3

