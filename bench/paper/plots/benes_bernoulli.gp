eval svg(900, 340)
set multiplot layout 1,2
table = "benes_bernoulli"
set logscale y
set format y "10^{%T}"
set xlabel "N"
set xrange [2:15]
set key bottom left
set title "Largest error of φ on [-2, 2], with 95% of the runs"
plot for [name in "paper defaults"] rows(table, name) using "order":"q025":"q975" \
    with filledcurves fs transparent solid 0.2 lc rgb colour(name), \
  for [name in "paper defaults"] rows(table, name) using "order":"error" \
    with linespoints pt 7 ps 0.5 lc rgb colour(name) title name, \
  for [name in "gauss-hermite particle"] level(table, name) using "order":"error" \
    with lines dt 2 lw 2 lc rgb colour(name) title name
unset key
set title "CPU seconds a run"
plot for [name in "paper defaults"] rows(table, name) using "order":"cpu_seconds_per_run" \
    with linespoints pt 7 ps 0.5 lc rgb colour(name), \
  for [name in "gauss-hermite particle"] level(table, name) using "order":"cpu_seconds_per_run" \
    with lines dt 2 lw 2 lc rgb colour(name)
unset multiplot
