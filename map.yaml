image: map.pgm
resolution: 0.05
origin: [-11.509702139472747, -24.202783678142442, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
