eval svg(900, 560)
set multiplot layout 2,3
set xlabel "x"
set xrange [-5:3]
set yrange [0:*]
unset key
do for [time in "0.1 0.3 0.5 0.8 1"] {
  set title "Density at t = ".time
  plot rows("benes_bernoulli_density", time) using "x":"exact" \
      with filledcurves y=0 lc rgb "#dddddd", \
    for [name in "gauss-hermite paper defaults"] "" using "x":(column(name)) \
      with lines lc rgb colour(name)
}
set title "Error of φ(z) at t = 0.8"
set xlabel "z"
set xrange [0:9]
set logscale y
set format y "10^{%T}"
set yrange [1e-12:1]
set key bottom right
plot for [name in "gauss-hermite particle paper defaults"] \
  rows("benes_bernoulli_spectrum", name) using "z":"error" with lines lc rgb colour(name) title name
unset multiplot
