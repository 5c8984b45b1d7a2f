# Reads precision.csv, in the directory in which it runs.
eval svg(1200, 600)
set multiplot layout 2,5
set logscale xy
set format xy "10^{%T}"
set xrange [1e-5:1]
set yrange [0.03:3e5]
set xtics 1e-4, 100
set key bottom left Left reverse font ",10"
curve(name, filter) = rows("precision", name.",".filter)
models = "volatility outliers ricker sharp-well pendulum van-der-pol duffing lorenz goodwin lorenz-96"
states = "1 1 1 1 2 2 2 3 5 6"
do for [k = 1:10] {
  name = word(models, k)
  set title name.", ".word(states, k).(k < 5 ? " state" : " states")
  goal = k < 8 ? 0.005 : 0.015
  set arrow 1 from goal, graph 0 to goal, graph 1 nohead dt 3 lc rgb "#555555"
  set xlabel (k > 5 ? "mean error, in posterior sd" : " ")
  set ylabel (k % 5 == 1 ? "µs for a row" : " ")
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
