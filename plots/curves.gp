# ---- Curves in a grid of panels, with the legend below them, where it covers no data ----

has_headings = (sum [p = 1:panels] strlen(heading[p])) > 0
left = 0.72; right = 0.18; below = 0.52; above = has_headings ? 0.24 : 0.06
entry_width = 0.62 + entry_characters * character
width = larger(larger(columns * (columns > 2 ? 3.1 : columns > 1 ? 3.6 : 4.8), widest_text), entry_width + 0.3)
cell_width = width / columns
cell_height = above + below + (columns > 2 ? 1.95 : columns > 1 ? 2.2 : 2.8)
entry_columns = larger(1, smaller(entries, floor((width - 0.2) / entry_width)))
entry_rows = (entries + entry_columns - 1) / entry_columns
entry_columns = larger(1, (entries + entry_rows - 1) / larger(entry_rows, 1))
legend_height = 0.19 * entry_rows + 0.1
height = title_height + rows * cell_height + legend_height + note_height

decades(low, high) = log10(high / low)
decade_step(low, high, most) = 10.0 ** ceil(decades(low, high) / most)
first_tic(low, step) = step ** ceil(log(low) / log(step) - 1e-9)
data(i) = sprintf("'%s.dat' index %d", name, i - 1)
band(i) = data(i) . sprintf(" using 1:3:4 with filledcurves fillcolor rgb '%s' fillstyle transparent solid %g noborder, ", \
                            colour_of(line_style[i]), band_opacity)
# A few markers, evenly along the axis, and at other places on each curve.
share(p, x) = x_log[p] ? log(x / x_min[p]) / log(x_max[p] / x_min[p]) : (x - x_min[p]) / (x_max[p] - x_min[p])
slot(p, style, x) = floor(5 * share(p, x) + 1 - (style * 0.37 - floor(style * 0.37)))
markers(i) = data(i) . (line_size[i] < 25 ? ' using 1:2' : \
    sprintf(' using 1:(was = $0 > 0 ? now : slot(%d, %d, $1), now = slot(%d, %d, $1), now > was ? $2 : NaN)', \
            line_panel[i], line_style[i], line_panel[i], line_style[i])) . \
    sprintf(" with points pointtype %d pointsize %g linecolor rgb '%s', ", marker_of(line_style[i]), marker_size, colour_of(line_style[i]))
stroke(i) = data(i) . ' using 1:2 with ' . (line_role[i] eq 'steps' ? 'steps ' : 'lines ') . \
    pen(line_style[i], line_role[i] eq 'bound' ? -1 : line_style[i]) . ', '

set grid xtics ytics linetype 1 linewidth 0.4 linecolor rgb '#e4e4e4'
set clip two

do for [f = 1:3] {
    eval open_output(f)
    set multiplot
    do for [p = 1:panels] {
        x0 = ((p - 1) % columns) * cell_width
        y0 = height - title_height - ((p - 1) / columns + 1) * cell_height
        eval place(x0 + left, y0 + below, x0 + cell_width - right, y0 + cell_height - above)
        unset label
        unset arrow
        set label heading[p] at graph 0.5, 1 offset 0, 0.75 center noenhanced
        set label x_label[p] at graph 0.5, screen (y0 + 0.13) / height center noenhanced
        set label y_label[p] at screen (x0 + 0.13) / width, graph 0.5 center rotate by 90 noenhanced

        unset logscale
        unset mxtics
        unset mytics
        set xtics autofreq format '%g' offset 0, 0.25
        set ytics autofreq format '%g' offset 0.4, 0
        set xrange [x_min[p]:x_max[p]]
        set yrange [y_min[p]:y_max[p]]
        if (x_log[p]) {
            set logscale x
            if (decades(x_min[p], x_max[p]) < 1.5) {
                set xtics 2
            } else {
                step = decade_step(x_min[p], x_max[p], 6)
                set xtics first_tic(x_min[p], step), step format '10^{%L}'
                set mxtics (step == 10 ? 10 : 1)
            }
        }
        if (y_log[p]) {
            set logscale y
            step = decade_step(y_min[p], y_max[p], 7)
            set ytics first_tic(y_min[p], step), step format '10^{%L}'
            set mytics (step == 10 ? 10 : 1)
        }

        if (p == panels) {
            eval add_title_and_note
            do for [e = 1:entries] {
                ex = (width - entry_columns * entry_width) / 2 + ((e - 1) / entry_rows) * entry_width + 0.1
                ey = (note_height + legend_height - 0.13 - 0.19 * ((e - 1) % entry_rows)) / height
                style = entry_style[e]
                eval sprintf('set arrow from screen %f, %f to screen %f, %f nohead ', ex / width, ey, (ex + 0.38) / width, ey) . pen(style, style)
                if (style > 0) {
                    set label '' at screen (ex + 0.19) / width, ey point pointtype marker_of(style) pointsize marker_size linecolor rgb colour_of(style)
                }
                set label entry_text[e] at screen (ex + 0.45) / width, ey left noenhanced
            }
        }

        behind = ''
        in_front = ''
        do for [i = 1:lines] {
            if (line_panel[i] == p && (line_role[i] eq 'curve' || line_role[i] eq 'steps')) {
                behind = (line_band[i] ? band(i) : '') . behind
                in_front = in_front . stroke(i) . markers(i)
            } else {
                behind = behind . (line_panel[i] == p ? stroke(i) : '')
            }
        }
        eval 'plot ' . behind . in_front . 'NaN'
    }
    unset multiplot
    unset output
}
