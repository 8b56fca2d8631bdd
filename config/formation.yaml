# Six TurtleBot3 Burgers form a ring round the team's best spot, without touching.
version: 1
name: formation
duration: 45
law: {type: admm}
robot: {preset: turtlebot3_burger}
formation: {type: ring, spacing: 0.6, assign: nearest}
arena: {min: [-2.5, -2.5], max: [2.5, 2.5]}
agents:
  - name: tb
    count: 6
    start: {uniform: [[-2, -2], [2, 2]]}
    cost: {type: quadratic, center: {uniform: [[-2, -2], [2, 2]]}}
    region: {type: ball, center: {uniform: [[-0.5, -0.5], [0.5, 0.5]]}, radius: 1}
topology: {type: split, base: ring, parts: 2, dwell: 0.5}
