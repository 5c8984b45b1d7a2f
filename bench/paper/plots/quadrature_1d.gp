eval svg(900, 280)
set multiplot layout 1,3
set yrange [0:*]
set offsets graph 0.03, graph 0.03, graph 0.05, 0
do for [law in "gaussian-sum uniform gamma"] {
  set title law
  plot rows("quadrature_outlines", law.",1") using "x":"y" with lines lc "black", \
    rows("quadrature_nodes", "paper,".law.",1") using "x":"weight" \
      with impulses lc rgb colour("paper"), \
    "" using "x":"weight" with points pt 7 ps 0.6 lc rgb colour("paper"), \
    rows("quadrature_nodes", "defaults,".law.",1") using "x":"weight" \
      with points pt 6 lc rgb colour("defaults")
}
unset multiplot
