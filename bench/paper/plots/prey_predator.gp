eval svg(900, 600)
set multiplot layout 2,2
set xlabel "t"
set key top left maxrows 2 font ",10"
set offsets 0, 0, graph 0.25, 0
dash(order) = order == 5 ? 1 : 2
do for [setting in "printed scripts"] {
  table = "prey_predator_".setting."_time"
  set title "Error of the defaults at N = 5, ".setting." setting"
  plot of_order(table, "defaults", 5) using "time":"error" with lines lw 2 lc rgb colour("defaults")
  set title "Excess over that error, on the runs that each filter kept"
  plot rows(table, "particle") using "time":"excess" \
      with lines lc rgb colour("particle") title "particle", \
    for [order = 5:7:2] of_order(table, "paper", order) using "time":"excess" \
      with lines dt dash(order) lc rgb colour("paper") title "paper, N = ".order, \
    of_order(table, "defaults", 7) using "time":"excess" \
      with lines dt 2 lc rgb colour("defaults") title "defaults, N = 7"
}
unset multiplot
