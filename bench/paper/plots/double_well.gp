eval svg(900, 360)
set multiplot layout 1,2
filters = "gauss-hermite ekf paper defaults particle continuous"
set xrange [0.4:6.6]
set yrange [0:10]
set xtics () rotate by -25
set for [i = 1:words(filters)] xtics add (word(filters, i) i)
set boxwidth 0.5
set samples 2
set rmargin 7
do for [j = 1:2] {
  set title sprintf("θ_%d: median, quartiles and 95%% of the kept fits", j)
  spread(i) = rows("double_well_spread", word(filters, i).",theta".j)
  plot for [i = 1:words(filters)] spread(i) using (i):"q25":"q025":"q975":"q75" \
      with candlesticks whiskerbars fs transparent solid 0.4 lc rgb colour(word(filters, i)), \
    for [i = 1:words(filters)] spread(i) using (i):"median":"median":"median":"median" \
      with candlesticks lw 2 lc "black", \
    3 with lines dt 2 lc "black"
}
unset multiplot
