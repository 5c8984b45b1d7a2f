# A disc's area is its weight. Rings are negative weights, and crosses are zero.
eval svg(900, 600)
set multiplot layout 2,3
unset grid
set offsets graph 0.05, graph 0.05, graph 0.05, graph 0.05
weight(sign) = sign * column("weight") > 1e-12 ? 6 * sqrt(abs(column("weight"))) : NaN
do for [name in "paper defaults"] {
  do for [law in "gaussian-sum uniform polygon"] {
    set title law.", ".name
    plot for [piece = 0:(law eq "gaussian-sum")] \
        rows("quadrature_outlines", law.",2,".piece) using "x":"y" with lines lc "gray50", \
      rows("quadrature_nodes", name.",".law.",2") \
        using "x":(weight(1) > 0 ? column("y") : NaN):(weight(1)) \
        with points pt 7 ps variable lc rgb colour(name), \
      "" using "x":(weight(-1) > 0 ? column("y") : NaN):(weight(-1)) \
        with points pt 6 ps variable lc "black", \
      "" using "x":(abs(column("weight")) <= 1e-12 ? column("y") : NaN) \
        with points pt 2 ps 0.5 lc "gray50"
  }
}
unset multiplot
