# Reads precision.csv, in the directory in which it runs.
eval svg(1000, 600)
set multiplot layout 2,4
set logscale xy
set format xy "10^{%T}"
set xrange [1e-5:1]
set yrange [0.03:3e5]
set xtics 1e-4, 100
set arrow from 0.003, graph 0 to 0.003, graph 1 nohead dt 3 lc rgb "#555555"
set key bottom left Left reverse font ",10"
curve(name, filter) = rows("precision", name.",".filter)
models = "volatility outliers ricker sharp-well pendulum van-der-pol duffing lorenz"
do for [k = 1:8] {
  name = word(models, k)
  set title name.(k < 5 ? ", one state" : k < 8 ? ", two states" : ", three states")
  set xlabel (k > 4 ? "mean error, in posterior sd" : " ")
  set ylabel (k % 4 == 1 ? "µs for a row" : " ")
  if (k == 5) { set key on } else { set key off }
  plot curve(name, "moments") using (column("error") < 1e-5 ? 1e-5 : column("error")):"microseconds" \
      with linespoints pt 7 ps 0.6 lw 2 lc rgb colour("defaults") title "this filter", \
    curve(name, "particles") using "error":"microseconds" \
      with linespoints pt 5 ps 0.4 lc rgb colour("particle") title "particles", \
    curve(name, "grid") using "error":"microseconds" \
      with linespoints pt 9 ps 0.6 lc rgb colour("paper") notitle, \
    keyentry with linespoints pt 9 ps 0.6 lc rgb colour("paper") title "grid", \
    curve(name, "gauss-hermite") using (column("error") > 1 ? 1 : column("error")):"microseconds" \
      with points pt 13 lc rgb colour("gauss-hermite") title "Gauss-Hermite"
}
unset multiplot
