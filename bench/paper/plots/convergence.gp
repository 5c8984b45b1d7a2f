eval svg(900, 620)
set multiplot layout 2,2
set logscale y
set format y "10^{%T}"
set yrange [1e-18:1]
set xlabel "N"
set xrange [2:15]
set key at graph 0.02, 0.45 left top
do for [quantity in "mean variance"] {
  table = "convergence_".quantity
  set title "Error of the ".quantity.", with 95% of the runs"
  plot for [name in "paper defaults"] rows(table, name) using "order":"q025":"q975" \
      with filledcurves fs transparent solid 0.2 lc rgb colour(name), \
    for [name in "paper defaults"] rows(table, name) using "order":"error" \
      with linespoints pt 7 ps 0.5 lc rgb colour(name) title name, \
    level(table, "particle") using "order":"error" \
      with lines dt 2 lw 2 lc rgb colour("particle") title "100,000 particles"
}
set xlabel "t"
set xrange [0:10]
unset key
do for [quantity in "mean variance"] {
  table = "convergence_".quantity."_time"
  set title "The ".quantity.": paper at N = 2, 5, 10, 15; defaults at 5"
  plot for [order in "2 5 10 15"] of_order(table, "paper", order + 0) using "time":"error" \
      with lines lc rgb colour("paper"), \
    of_order(table, "defaults", 5) using "time":"error" with lines lc rgb colour("defaults"), \
    rows(table, "particle") using "time":"error" with lines dt 2 lw 2 lc rgb colour("particle")
}
unset multiplot
