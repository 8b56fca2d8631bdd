# A thousand agents on a switching expander graph. Run it with `distopt sim`.
version: 1
name: thousand
duration: 60
law: {type: admm}
robot: {max_speed: 3}
agents:
  - name: a
    count: 900
    start: {uniform: [[-50, -50], [50, 50]]}
    cost: {type: quadratic, center: {uniform: [[-50, -50], [50, 50]]}}
    region: {type: box, min: [8, null]}
  - name: tethered
    count: 100
    start: {uniform: [[0, 0], [40, 40]]}
    cost: {type: quadratic, center: {uniform: [[0, 0], [40, 40]]}}
    region: {type: ball, center: {uniform: [[10, 10], [20, 20]]}, radius: 25}
topology: {type: random, base: expander, parts: 3, dwell: 0.2, max_dwell: 0.5}
