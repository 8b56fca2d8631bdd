# A made-up floor of 12 m by 8 m: four racks, and a wall with two doors to the loading bay.
image: warehouse.png
mode: trinary
resolution: 0.05
origin: [0, 0, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
