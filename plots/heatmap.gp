# ---- A grid of cells, with the theorem's region outlined ----

width = larger(5.4, widest_text)
height = title_height + 3.9 + note_height
margin = (width - 5.4) / 2

# Viridis, with the best values brightest.
set palette defined (0 '#fde725', 1 '#5ec962', 2 '#21918c', 3 '#3b528b', 4 '#440154')
set cbrange [colour_min:colour_max]
set logscale cb
if (colour_max > 100 * colour_min) {
    set cbtics 10.0 ** ceil(log10(colour_max / colour_min) / 7) format '10^{%L}'
} else {
    set cbtics 2 format '%.3g'
}
set cblabel colour_label offset 1, 0 noenhanced
set xrange [-0.5:|x_tick| - 0.5]
set yrange [-0.5:|y_tick| - 0.5]
unset xtics
unset ytics
data = name . '.dat'

do for [f = 1:3] {
    eval open_output(f)
    eval place(margin + 1.0, note_height + 0.8, width - margin - 1.25, height - title_height - 0.05)
    unset label
    eval add_title_and_note
    # Labels rather than tics, which would read a % as a format.
    set for [i = 1:|x_tick|] label x_tick[i] at first i - 1, graph 0 offset 0, -0.6 right rotate by 40 noenhanced
    set for [j = 1:|y_tick|] label y_tick[j] at graph 0, first j - 1 offset -0.6, 0 right noenhanced
    set label x_label[1] at graph 0.5, screen (note_height + 0.13) / height center noenhanced
    set label y_label[1] at screen (margin + 0.15) / width, graph 0.5 center rotate by 90 noenhanced
    plot data index 0 using 1:2:(0.5):(0.5) with boxxyerror fillcolor rgb '#d0d0d0' fillstyle solid noborder, \
         data index 0 using 1:2:(0.5):($3 > 0 ? 0.5 : NaN):3 with boxxyerror linecolor palette fillstyle solid border, \
         data index 1 using 1:2:3:4 with vectors nohead linewidth 4 linecolor rgb 'white', \
         data index 1 using 1:2:3:4 with vectors nohead linewidth 2 linecolor rgb colour[2]
    unset output
}
